# Whole as it is; or add its rule file and its job to the configuration that you have.

global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - ingestd.rules.yml

scrape_configs:
  # The alert IngestdDown and the dashboard rely on this job's name.
  - job_name: ingestd
    static_configs:
      - targets: ["127.0.0.1:9464"]
