global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: heliocell
    scheme: https
    tls_config:
      ca_file: keys/ca.pem
      cert_file: keys/observer.pem
      key_file: keys/observer.key
      server_name: $server_name
    static_configs:
      - targets: $targets
    # A daemon that is down cannot say its name, so each address is given one here.
    relabel_configs:
$relabelings
