apiVersion: 1

providers:
  - name: ingestd
    type: file
    options:
      path: /etc/grafana/dashboards
