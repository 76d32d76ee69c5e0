# Each alert has a section in docs/runbook.md, and a case in ingestd.rules.test.yml.

groups:
  - name: ingestd
    rules:
      - alert: IngestdDown
        expr: up{job="ingestd"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "ingestd on {{ $labels.instance }} does not answer"
          runbook: docs/runbook.md#ingestddown

      # How long is too long is each source's silent_after, so that the status page and the alert agree.
      - alert: IngestdFeedSilent
        expr: ingestd_source_silent == 1
        labels: { severity: warning }
        annotations:
          summary: "Source {{ $labels.source }} has stopped bringing bulletins"
          runbook: docs/runbook.md#ingestdfeedsilent

      # One alert stands for all centres. A centre with mere gaps, or behind a dead source, is not silent.
      - alert: IngestdBulletinsOverdue
        expr: sum without (centre) (ingestd_bulletins_overdue unless ingestd_centre_silent == 0) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} bulletins are overdue from centres that have stopped; `ingestd missing` names them"
          runbook: docs/runbook.md#ingestdbulletinsoverdue

      - alert: IngestdSourceDown
        expr: ingestd_source_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Source {{ $labels.source }} cannot take data"
          runbook: docs/runbook.md#ingestdsourcedown

      - alert: IngestdDestinationDown
        expr: ingestd_destination_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Destination {{ $labels.destination }} is down; its bulletins wait in the spool"
          runbook: docs/runbook.md#ingestddestinationdown

      - alert: IngestdBacklogAgeing
        expr: ingestd_spool_oldest_age_seconds > 10 * 60
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A bulletin has waited {{ $value | humanizeDuration }} for {{ $labels.destination }}"
          runbook: docs/runbook.md#ingestdbacklogageing

      # Real traffic always holds a few bad bulletins, so it takes both ten of them and a twentieth of all.
      - alert: IngestdDecodeFailuresRising
        expr: |
          (sum without (reason) (increase(ingestd_quarantined_total[10m])) >= 10)
          > 0.05 * sum without (source, form, data_type) (increase(ingestd_bulletins_received_total[10m]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value | printf "%.0f" }} items went to quarantine in 10 minutes'
          runbook: docs/runbook.md#ingestddecodefailuresrising

      - alert: IngestdSpoolNearlyFull
        expr: ingestd_spool_size_bytes / (ingestd_spool_limit_bytes > 0) >= 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The spool is {{ $value | humanizePercentage }} full"
          runbook: docs/runbook.md#ingestdspoolnearlyfull

      - alert: IngestdSpoolFull
        expr: ingestd_spool_full == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The spool or its disk is full, and no source is being read
          runbook: docs/runbook.md#ingestdspoolfull

      - alert: IngestdSpoolUnusable
        expr: ingestd_spool_unusable == 1
        labels: { severity: critical }
        annotations:
          summary: The spool is damaged or locked, and no source is being read
          runbook: docs/runbook.md#ingestdspoolunusable

      - alert: IngestdSequenceGaps
        expr: increase(ingestd_sequence_missing_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A sender to source {{ $labels.source }} skipped sequence numbers"
          runbook: docs/runbook.md#ingestdsequencegaps

      # A session that was lost while the daemon was stopped is counted before the first scrape.
      - alert: IngestdBrokerSessionLost
        expr: |
          increase(ingestd_broker_warnings_total{kind="session_lost"}[15m]) > 0
          or ingestd_broker_warnings_total{kind="session_lost"} > 0
            and on (job, instance) time() - process_start_time_seconds < 15 * 60
        labels: { severity: warning }
        annotations:
          summary: "The broker of source {{ $labels.source }} lost the messages that it kept for us"
          runbook: docs/runbook.md#ingestdbrokersessionlost

      # Every daemon on a stream reports all its partitions, so this fires although the decoder is gone.
      - alert: IngestdPartitionUnread
        expr: |
          max by (stream, group, partition) (ingestd_partition_backlog) > 0
          unless on (stream, group, partition) ingestd_partition_readers == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No decoder reads partition {{ $labels.partition }} of {{ $labels.stream }}, and bulletins wait there"
          runbook: docs/runbook.md#ingestdpartitionunread

      - alert: IngestdPartitionReadTwice
        expr: sum by (stream, group, partition) (ingestd_partition_readers) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Several decoders read partition {{ $labels.partition }} of {{ $labels.stream }}"
          runbook: docs/runbook.md#ingestdpartitionreadtwice

      - alert: IngestdStreamFilling
        expr: ingestd_stream_fill_ratio > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Destination {{ $labels.destination }} has nearly filled its NATS stream"
          runbook: docs/runbook.md#ingestdstreamfilling

      - alert: IngestdWorkersRestarting
        expr: sum without (reason) (increase(ingestd_worker_restarts_total[15m])) > 5
        labels: { severity: warning }
        annotations:
          summary: Workers keep dying or hanging
          runbook: docs/runbook.md#ingestdworkersrestarting

      - alert: IngestdReloadFailed
        expr: ingestd_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The configuration on disk was refused, and the next start would fail on it
          runbook: docs/runbook.md#ingestdreloadfailed
