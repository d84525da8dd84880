apiVersion: 1
providers:
  - name: bladetwin
    type: file
    options: { path: /etc/grafana/dashboards }
