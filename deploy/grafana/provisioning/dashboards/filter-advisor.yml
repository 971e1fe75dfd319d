apiVersion: 1

providers:
  - name: filter-advisor
    folder: Filter advisor
    type: file
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards  # mount deploy/grafana/dashboards here
