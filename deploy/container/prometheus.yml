global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - ingestd.rules.yml

scrape_configs:
  - job_name: ingestd
    static_configs:
      - targets: ["ingestd:9464"]
