apiVersion: 1
providers:
  - name: moveup
    type: file
    options:
      path: /etc/grafana/dashboards
