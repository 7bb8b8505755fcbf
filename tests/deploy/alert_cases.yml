# For `promtool test rules`. "1x3" is four samples of 1, and "0+5x3" is 0, 5, 10 and 15.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 5s

tests:
  - name: The BSC restarts once, and later an agent goes for good. Another job is down throughout.
    interval: 5s
    input_series:
      - series: up{job="heliocell", daemon="bsc", instance="core:18100"}
        values: 1x3 0x2 1x30
      - series: up{job="heliocell", daemon="agent-bs0", instance="east:20200"}
        values: 1x11 0x30
      - series: up{job="node", instance="core:9100"}
        values: 0x40
    alert_rule_test:
      - { alertname: HeliocellDaemonLost, eval_time: 30s, exp_alerts: [] }
      - alertname: HeliocellDaemonLost
        eval_time: 80s
        exp_alerts:
          - exp_labels:
              { severity: critical, job: heliocell, daemon: agent-bs0, instance: "east:20200" }
            exp_annotations:
              summary: agent-bs0 at east:20200 does not answer.
              remedy: "On its host, run: journalctl -u heliocell-agent-bs0"

  - name: A CM restarts once a minute, three times.
    interval: 1m
    input_series:
      - series: process_start_time_seconds{job="heliocell", daemon="cm-cm0"}
        values: 0+60x3 180x20
    alert_rule_test:
      - { alertname: HeliocellDaemonRestarting, eval_time: 2m, exp_alerts: [] }
      - alertname: HeliocellDaemonRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, job: heliocell, daemon: cm-cm0 }
            exp_annotations:
              summary: cm-cm0 has restarted 3 times in 10 minutes.
              remedy: "On its host, run: journalctl -u heliocell-cm-cm0"
      - { alertname: HeliocellDaemonRestarting, eval_time: 15m, exp_alerts: [] }

  - name: An agent misses a peer for a minute, and later two for good.
    interval: 1m
    input_series:
      - series: heliocell_missing_peers{daemon="agent-bs0"}
        values: 1 1 0 0 0 2x5
    alert_rule_test:
      - { alertname: HeliocellPeerMissing, eval_time: 1m, exp_alerts: [] }
      - { alertname: HeliocellPeerMissing, eval_time: 4m, exp_alerts: [] }
      - alertname: HeliocellPeerMissing
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, daemon: agent-bs0 }
            exp_annotations:
              summary: agent-bs0 cannot hear 2 of its peers and devices.
              remedy: "`heliocell status` names them."

  - name: Two batteries fall to 44%. That is near one's reserve, and far above the other's.
    interval: 1m
    input_series:
      - { series: 'heliocell_soc_percent{name="bs0"}', values: 46x9 44.2x9 }
      - { series: 'heliocell_reserve_percent{name="bs0"}', values: 40x20 }
      - { series: 'heliocell_soc_percent{name="bs1"}', values: 46x9 44.2x9 }
      - { series: 'heliocell_reserve_percent{name="bs1"}', values: 20x20 }
    alert_rule_test:
      - { alertname: HeliocellBatteryLow, eval_time: 9m, exp_alerts: [] }
      - { alertname: HeliocellBatteryLow, eval_time: 14m, exp_alerts: [] }
      - alertname: HeliocellBatteryLow
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, name: bs0 }
            exp_annotations:
              summary: The battery of bs0 is at 44%, with little or nothing above its reserve.
              remedy: The station now depends on the grid. Check its panel and its charger.

  - name: A relay is slow once, and later sticks.
    interval: 10s
    input_series:
      - { series: 'heliocell_relay_stuck{name="bs0"}', values: 1 1 0x5 1x6 }
    alert_rule_test:
      - { alertname: HeliocellRelayStuck, eval_time: 15s, exp_alerts: [] }
      - { alertname: HeliocellRelayStuck, eval_time: 70s, exp_alerts: [] }
      - alertname: HeliocellRelayStuck
        eval_time: 110s
        exp_alerts:
          - exp_labels: { severity: critical, name: bs0 }
            exp_annotations:
              summary: The relay of bs0 does not confirm its command.
              remedy: "`heliocell status` says how. If it stays on the battery, switch it by hand."

  - name: Of the commands, 4% are late for five minutes, and then 20%. Then the run stands still.
    interval: 10s
    input_series:
      - series: heliocell_commands_due_total{name="emulator"}
        values: 0+1000x60 60000x30
      - series: heliocell_deadline_misses_total{name="emulator"}
        values: 0+40x30 1400+200x29 7200x30
    alert_rule_test:
      - { alertname: HeliocellCommandsLate, eval_time: 5m, exp_alerts: [] }
      - alertname: HeliocellCommandsLate
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: warning, name: emulator }
            exp_annotations:
              summary: 20% of the agents' commands are late.
              remedy: Lengthen radio.slot_ms, or set control.loop to station.
      - { alertname: HeliocellCommandsLate, eval_time: 14m, exp_alerts: [] }
