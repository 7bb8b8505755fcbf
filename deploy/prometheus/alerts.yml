groups:
  - name: heliocell
    rules:
      - alert: HeliocellDaemonLost
        expr: up{job="heliocell"} == 0
        # A daemon that systemd restarts once is back sooner.
        for: 20s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.daemon }} at {{ $labels.instance }} does not answer."
          remedy: "On its host, run: journalctl -u heliocell-{{ $labels.daemon }}"

      # One that keeps crashing may never be away for long enough to count as lost.
      - alert: HeliocellDaemonRestarting
        expr: changes(process_start_time_seconds{job="heliocell"}[10m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.daemon }} has restarted {{ $value }} times in 10 minutes."
          remedy: "On its host, run: journalctl -u heliocell-{{ $labels.daemon }}"

      # The broker, a radio and devices serve no metrics, so only their peers can miss them.
      - alert: HeliocellPeerMissing
        expr: heliocell_missing_peers > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.daemon }} cannot hear {{ $value }} of its peers and devices."
          remedy: "`heliocell status` names them."

      - alert: HeliocellBatteryLow
        expr: heliocell_soc_percent <= heliocell_reserve_percent + 5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            The battery of {{ $labels.name }} is at {{ $value | printf "%.0f" }}%,
            with little or nothing above its reserve.
          remedy: "The station now depends on the grid. Check its panel and its charger."

      - alert: HeliocellRelayStuck
        expr: heliocell_relay_stuck == 1
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "The relay of {{ $labels.name }} does not confirm its command."
          remedy: "`heliocell status` says how. If it stays on the battery, switch it by hand."

      - alert: HeliocellCommandsLate
        expr: >-
          rate(heliocell_deadline_misses_total[1m]) / rate(heliocell_commands_due_total[1m]) > 0.05
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the agents' commands are late."
          remedy: "Lengthen radio.slot_ms, or set control.loop to station."
