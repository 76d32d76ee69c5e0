# promtool test rules ingestd.rules.test.yml

rule_files: [ingestd.rules.yml]
evaluation_interval: 1m

tests:
  - name: the daemon stops answering
    interval: 1m
    input_series:
      - { series: 'up{job="ingestd", instance="gts1"}', values: 1 0x10 }
      - { series: 'up{job="node", instance="gts1"}', values: 0x10 }
    alert_rule_test:
      - { alertname: IngestdDown, eval_time: 2m, exp_alerts: [] }
      - alertname: IngestdDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, job: ingestd, instance: gts1 }
            exp_annotations:
              summary: ingestd on gts1 does not answer
              runbook: docs/runbook.md#ingestddown

  - name: a broker loses one session before the daemon starts, and another later
    interval: 1m
    input_series:
      - { series: 'process_start_time_seconds{}', values: 0x40 }
      - { series: 'ingestd_broker_warnings_total{source="early", kind="session_lost"}', values: 1x40 }
      - { series: 'ingestd_broker_warnings_total{source="late", kind="session_lost"}', values: 0x30 1x10 }
      - { series: 'ingestd_broker_warnings_total{source="late", kind="expiry_cut"}', values: 0+1x40 }
    alert_rule_test:
      - alertname: IngestdBrokerSessionLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, source: early, kind: session_lost }
            exp_annotations:
              summary: The broker of source early lost the messages that it kept for us
              runbook: docs/runbook.md#ingestdbrokersessionlost
      - { alertname: IngestdBrokerSessionLost, eval_time: 20m, exp_alerts: [] }
      - alertname: IngestdBrokerSessionLost
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, source: late, kind: session_lost }
            exp_annotations:
              summary: The broker of source late lost the messages that it kept for us
              runbook: docs/runbook.md#ingestdbrokersessionlost

  - name: one of two feeds stops
    interval: 1m
    input_series:
      - { series: 'ingestd_source_silent{source="rth"}', values: 0x5 1x5 }
      - { series: 'ingestd_source_silent{source="wis2"}', values: 0x11 }
    alert_rule_test:
      - { alertname: IngestdFeedSilent, eval_time: 4m, exp_alerts: [] }
      - alertname: IngestdFeedSilent
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, source: rth }
            exp_annotations:
              summary: Source rth has stopped bringing bulletins
              runbook: docs/runbook.md#ingestdfeedsilent

  - name: one centre has gaps, and then two others stop
    interval: 1m
    input_series:
      - { series: 'ingestd_bulletins_overdue{instance="gts1", centre="EDZW"}', values: 3x15 }
      - { series: 'ingestd_centre_silent{instance="gts1", centre="EDZW"}', values: 0x15 }
      - { series: 'ingestd_bulletins_overdue{instance="gts1", centre="OKPR"}', values: 0x5 12x9 }
      - { series: 'ingestd_centre_silent{instance="gts1", centre="OKPR"}', values: 0x5 1x9 }
      - { series: 'ingestd_bulletins_overdue{instance="gts1", centre="LOWM"}', values: 0x5 8x9 }
      - { series: 'ingestd_centre_silent{instance="gts1", centre="LOWM"}', values: 0x5 1x9 }
    alert_rule_test:
      - { alertname: IngestdBulletinsOverdue, eval_time: 5m, exp_alerts: [] }
      - alertname: IngestdBulletinsOverdue
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: warning, instance: gts1 }
            exp_annotations:
              summary: 20 bulletins are overdue from centres that have stopped; `ingestd missing` names them
              runbook: docs/runbook.md#ingestdbulletinsoverdue

  - name: a source stays down, while another only blinks
    interval: 1m
    input_series:
      - { series: 'ingestd_source_up{source="wis2"}', values: 1 0x10 }
      - { series: 'ingestd_source_up{source="rth"}', values: 1 0 0 1x8 }
    alert_rule_test:
      - { alertname: IngestdSourceDown, eval_time: 4m, exp_alerts: [] }
      - alertname: IngestdSourceDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, source: wis2 }
            exp_annotations:
              summary: Source wis2 cannot take data
              runbook: docs/runbook.md#ingestdsourcedown

  - name: a destination stays down, while another only blinks
    interval: 1m
    input_series:
      - { series: 'ingestd_destination_up{destination="broker"}', values: 1 0x10 }
      - { series: 'ingestd_destination_up{destination="archive"}', values: 1 0 0 1x8 }
    alert_rule_test:
      - { alertname: IngestdDestinationDown, eval_time: 4m, exp_alerts: [] }
      - alertname: IngestdDestinationDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, destination: broker }
            exp_annotations:
              summary: Destination broker is down; its bulletins wait in the spool
              runbook: docs/runbook.md#ingestddestinationdown

  - name: a backlog is not worked off
    interval: 1m
    input_series:
      - { series: 'ingestd_spool_oldest_age_seconds{destination="broker"}', values: 0+60x30 }
      - { series: 'ingestd_spool_oldest_age_seconds{destination="archive"}', values: 90x30 }
    alert_rule_test:
      - { alertname: IngestdBacklogAgeing, eval_time: 14m, exp_alerts: [] }
      - alertname: IngestdBacklogAgeing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, destination: broker }
            exp_annotations:
              summary: A bulletin has waited 20m 0s for broker
              runbook: docs/runbook.md#ingestdbacklogageing

  - name: failures become a large share; a small share or a handful is normal
    interval: 1m
    input_series:
      - { series: 'ingestd_quarantined_total{instance="bad", reason="tables"}', values: 0x15 20+20x20 }
      - { series: 'ingestd_bulletins_received_total{instance="bad", source="rth"}', values: 0+100x35 }
      - { series: 'ingestd_quarantined_total{instance="busy", reason="damaged"}', values: 0+20x35 }
      - { series: 'ingestd_bulletins_received_total{instance="busy", source="rth"}', values: 0+1000x35 }
      - { series: 'ingestd_quarantined_total{instance="quiet", reason="damaged"}', values: 0+0.5x35 }
      - { series: 'ingestd_bulletins_received_total{instance="quiet", source="rth"}', values: 0+1x35 }
    alert_rule_test:
      - { alertname: IngestdDecodeFailuresRising, eval_time: 15m, exp_alerts: [] }
      - alertname: IngestdDecodeFailuresRising
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: 200 items went to quarantine in 10 minutes
              runbook: docs/runbook.md#ingestddecodefailuresrising

  - name: the spool fills
    interval: 1m
    input_series:
      - { series: 'ingestd_spool_size_bytes', values: 79x10 85x10 }
      - { series: 'ingestd_spool_limit_bytes', values: 100x21 }
    alert_rule_test:
      - { alertname: IngestdSpoolNearlyFull, eval_time: 10m, exp_alerts: [] }
      - alertname: IngestdSpoolNearlyFull
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The spool is 85% full
              runbook: docs/runbook.md#ingestdspoolnearlyfull

  - name: the spool is full
    interval: 1m
    input_series:
      - { series: 'ingestd_spool_full', values: 0 0 1x5 }
    alert_rule_test:
      - { alertname: IngestdSpoolFull, eval_time: 1m, exp_alerts: [] }
      - alertname: IngestdSpoolFull
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The spool or its disk is full, and no source is being read
              runbook: docs/runbook.md#ingestdspoolfull

  - name: the spool is damaged
    interval: 1m
    input_series:
      - { series: 'ingestd_spool_unusable', values: 0 0 1x5 }
    alert_rule_test:
      - { alertname: IngestdSpoolUnusable, eval_time: 1m, exp_alerts: [] }
      - alertname: IngestdSpoolUnusable
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The spool is damaged or locked, and no source is being read
              runbook: docs/runbook.md#ingestdspoolunusable

  - name: a sender skips numbers
    interval: 1m
    input_series:
      - { series: 'ingestd_sequence_missing_total{source="rth"}', values: 0x5 3x30 }
    alert_rule_test:
      - { alertname: IngestdSequenceGaps, eval_time: 30m, exp_alerts: [] }
      - alertname: IngestdSequenceGaps
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, source: rth }
            exp_annotations:
              summary: A sender to source rth skipped sequence numbers
              runbook: docs/runbook.md#ingestdsequencegaps

  - name: one restart is no news, but a run of them is
    interval: 1m
    input_series:
      - { series: 'ingestd_worker_restarts_total{reason="crash"}', values: 0 1x19 2+1x10 }
      - { series: 'ingestd_worker_restarts_total{reason="timeout"}', values: 0x31 }
    alert_rule_test:
      - { alertname: IngestdWorkersRestarting, eval_time: 10m, exp_alerts: [] }
      - alertname: IngestdWorkersRestarting
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Workers keep dying or hanging
              runbook: docs/runbook.md#ingestdworkersrestarting

  - name: a refused configuration is not put right
    interval: 1m
    input_series:
      - { series: 'ingestd_last_reload_successful', values: 1 0x10 }
    alert_rule_test:
      - { alertname: IngestdReloadFailed, eval_time: 4m, exp_alerts: [] }
      - alertname: IngestdReloadFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The configuration on disk was refused, and the next start would fail on it
              runbook: docs/runbook.md#ingestdreloadfailed

  - name: one decoder is lost, while another is only behind, and an unread partition is empty
    interval: 1m
    input_series:
      - { series: 'ingestd_partition_backlog{instance="front", stream="GTS_RAW", group="decoders", partition="0"}', values: 900x12 }
      - { series: 'ingestd_partition_backlog{instance="front", stream="GTS_RAW", group="decoders", partition="1"}', values: 5+50x12 }
      - { series: 'ingestd_partition_backlog{instance="front", stream="GTS_RAW", group="decoders", partition="3"}', values: 0x12 }
      - { series: 'ingestd_partition_readers{instance="one", stream="GTS_RAW", group="decoders", partition="0"}', values: 1x12 }
      - { series: 'ingestd_partition_readers{instance="two", stream="GTS_RAW", group="decoders", partition="1"}', values: 1 1 1 stale }
    alert_rule_test:
      - { alertname: IngestdPartitionUnread, eval_time: 7m, exp_alerts: [] }
      - { alertname: IngestdPartitionReadTwice, eval_time: 9m, exp_alerts: [] }
      - alertname: IngestdPartitionUnread
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, stream: GTS_RAW, group: decoders, partition: "1" }
            exp_annotations:
              summary: No decoder reads partition 1 of GTS_RAW, and bulletins wait there
              runbook: docs/runbook.md#ingestdpartitionunread

  - name: a stream fills up
    interval: 1m
    input_series:
      - { series: 'ingestd_stream_fill_ratio{destination="stream"}', values: 0.5 0.7 0.9x10 }
    alert_rule_test:
      - { alertname: IngestdStreamFilling, eval_time: 6m, exp_alerts: [] }
      - alertname: IngestdStreamFilling
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, destination: stream }
            exp_annotations:
              summary: Destination stream has nearly filled its NATS stream
              runbook: docs/runbook.md#ingestdstreamfilling

  - name: two decoders have the same member
    interval: 1m
    input_series:
      - { series: 'ingestd_partition_readers{instance="one", stream="GTS_RAW", group="decoders", partition="0"}', values: 1x9 }
      - { series: 'ingestd_partition_readers{instance="two", stream="GTS_RAW", group="decoders", partition="0"}', values: 1x9 }
    alert_rule_test:
      - alertname: IngestdPartitionReadTwice
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, stream: GTS_RAW, group: decoders, partition: "0" }
            exp_annotations:
              summary: Several decoders read partition 0 of GTS_RAW
              runbook: docs/runbook.md#ingestdpartitionreadtwice
