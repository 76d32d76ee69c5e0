apiVersion: 1

datasources:
  - name: Prometheus
    uid: prometheus
    type: prometheus
    access: proxy
    # Grafana takes this from its environment. Or write the address here: http://127.0.0.1:9090
    url: $PROMETHEUS_URL
    jsonData:
      timeInterval: 15s
