apiVersion: 1
providers:
  - name: heliocell
    options:
      path: /etc/grafana/provisioning/dashboards
