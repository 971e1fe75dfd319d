# promtool test rules deploy/prometheus/rules_test.yml
# Each case has a series that must fire beside those that must not.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: an advisor that is down
    interval: 1m
    input_series:
      - {series: 'up{job="filter-advisor", instance="a"}', values: 1 0x5}
      - {series: 'up{job="filter-advisor", instance="restarted"}', values: 1 1 1 0 1x3}
      - {series: 'up{job="other", instance="c"}', values: 0x6}
    alert_rule_test:
      - {alertname: FilterAdvisorDown, eval_time: 2m}
      - alertname: FilterAdvisorDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: filter-advisor, instance: a}
            exp_annotations:
              summary: The advisor at a does not answer.
              runbook: docs/monitoring.md#filteradvisordown

  - name: steps that stall or are missed
    interval: 1m
    input_series:
      - {series: 'filter_advisor_steps_total{instance="stalled"}', values: 60x30}
      - {series: 'filter_advisor_missed_steps_total{instance="stalled"}', values: 0x30}
      - {series: 'filter_advisor_steps_total{instance="busy"}', values: 0+45x30}
      - {series: 'filter_advisor_missed_steps_total{instance="busy"}', values: 0+15x30}
      - {series: 'filter_advisor_steps_total{instance="slow"}', values: 0+1x30}
      - {series: 'filter_advisor_missed_steps_total{instance="slow"}', values: 0x30}
    promql_expr_test:
      - expr: instance:filter_advisor_missed_steps:ratio_rate10m + 0
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="busy"}', value: 0.25}
          - {labels: '{instance="slow"}', value: 0}
    alert_rule_test:
      - alertname: FilterAdvisorStalled
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, instance: stalled}
            exp_annotations:
              summary: The advisor at stalled answers, but does not calculate.
              runbook: docs/monitoring.md#filteradvisorstalled
      - alertname: FilterAdvisorOverloaded
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: busy}
            exp_annotations:
              summary: The advisor at busy is missing steps.
              runbook: docs/monitoring.md#filteradvisoroverloaded

  - name: readings that stay late are one alert
    interval: 1m
    input_series:
      - {series: 'filter_advisor_source_backlog_seconds{instance="a", source="plc"}', values: 0.1 1.4x9}
      - {series: 'filter_advisor_problem{instance="a", part="overload"}', values: 1x10}
      - {series: 'filter_advisor_source_backlog_seconds{instance="b", source="plc"}', values: 0.4x10}
      - {series: 'filter_advisor_source_backlog_seconds{instance="reloaded", source="plc"}', values: 0.1x7 2 0.1x2}
    alert_rule_test:
      - {alertname: FilterAdvisorReadingsLate, eval_time: 2m}
      - {alertname: FilterAdvisorProblem, eval_time: 10m}
      - alertname: FilterAdvisorReadingsLate
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, source: plc}
            exp_annotations:
              summary: Readings from source plc wait for the advisor at a.
              runbook: docs/monitoring.md#filteradvisorreadingslate

  - name: a problem that lasts
    interval: 1m
    input_series:
      - {series: 'filter_advisor_problem{instance="a", part="journal"}', values: 1x6}
      - {series: 'filter_advisor_problem{instance="a", part="configuration"}', values: 1 1 stale}
    alert_rule_test:
      - alertname: FilterAdvisorProblem
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, part: journal}
            exp_annotations:
              summary: "The advisor at a reports a problem: journal."
              runbook: docs/monitoring.md#filteradvisorproblem

  - name: a lost source is one alert
    interval: 1m
    input_series:
      - {series: 'filter_advisor_source_connected{instance="a", source="plc"}', values: 0x130}
      - {series: 'filter_advisor_source_connected{instance="a", source="broker"}', values: 1x130}
      - {series: 'filter_advisor_advice_valid{instance="a", filter="F1"}', values: 0x130}
      - {series: 'filter_advisor_advice_valid{instance="a", filter="F2"}', values: 1x130}
      - series: filter_advisor_tag_quality{instance="a", filter="F2", signal="cake_flow", quality="bad"}
        values: 1x130
      - series: filter_advisor_alarm_active{instance="a", filter="F1", alarm="thin_cake"}
        values: 1x130
    alert_rule_test:
      - alertname: FilterAdvisorSourceLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, source: plc}
            exp_annotations:
              summary: Source plc is not connected.
              runbook: docs/monitoring.md#filteradvisorsourcelost
      - {alertname: FilterAdviceWithdrawn, eval_time: 130m}
      - {alertname: FilterMeterLeftOut, eval_time: 130m}
      - {alertname: FilterAlarmStanding, eval_time: 130m}

  - name: sources that flap or send junk
    interval: 1m
    input_series:
      - {series: 'filter_advisor_source_connects_total{source="plc"}', values: 1+1x20}
      - {series: 'filter_advisor_source_connects_total{source="broker"}', values: 1x10 2x10}
      - {series: 'filter_advisor_source_refused_total{source="broker", reason="a"}', values: 0+90x20}
      - {series: 'filter_advisor_source_refused_total{source="broker", reason="b"}', values: 0+30x20}
    alert_rule_test:
      - alertname: FilterAdvisorSourceUnsteady
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, source: plc}
            exp_annotations:
              summary: Source plc keeps reconnecting.
              runbook: docs/monitoring.md#filteradvisorsourceunsteady
      - alertname: FilterAdvisorInputRefused
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, source: broker, reason: a}
            exp_annotations:
              summary: "Input from source broker is being refused: a."
              runbook: docs/monitoring.md#filteradvisorinputrefused

  - name: filters without advice or without a meter
    interval: 1m
    input_series:
      - {series: 'filter_advisor_advice_valid{filter="bad"}', values: 0x40}
      - {series: 'filter_advisor_state{filter="bad", state="stopped"}', values: 0x40}
      - {series: 'filter_advisor_tag_quality{filter="bad", signal="vacuum", quality="bad"}', values: 1x40}
      - {series: 'filter_advisor_advice_valid{filter="idle"}', values: 0x40}
      - {series: 'filter_advisor_state{filter="idle", state="stopped"}', values: 1x40}
      - {series: 'filter_advisor_advice_valid{filter="F3"}', values: 1x40}
      - {series: 'filter_advisor_tag_quality{filter="F3", signal="speed", quality="good"}', values: 1x40}
      - series: filter_advisor_tag_quality{filter="F3", signal="cake_moisture", quality="waiting"}
        values: 1x40
      # A meter that goes from one fault to another has been out all along.
      - series: filter_advisor_tag_quality{filter="F3", signal="cake_flow", quality="frozen"}
        values: 1x19 stale
      - series: filter_advisor_tag_quality{filter="F3", signal="cake_flow", quality="dead"}
        values: _x20 1x20
    alert_rule_test:
      - {alertname: FilterAdviceWithdrawn, eval_time: 9m}
      - alertname: FilterAdviceWithdrawn
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, filter: bad}
            exp_annotations:
              summary: Filter bad has no advice, and is not known to be stopped.
              runbook: docs/monitoring.md#filteradvicewithdrawn
      - alertname: FilterMeterLeftOut
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, filter: F3, signal: cake_flow}
            exp_annotations:
              summary: Filter F3 is advised without its cake_flow tag.
              runbook: docs/monitoring.md#filtermeterleftout

  - name: an alarm that nobody clears
    interval: 1m
    input_series:
      - {series: 'filter_advisor_alarm_active{filter="F1", alarm="blinded_cloth"}', values: 1x125}
      - {series: 'filter_advisor_alarm_active{filter="F1", alarm="thin_cake"}', values: 0x60 1x65}
      - {series: 'filter_advisor_bank_alarm_active{bank="B1", alarm="low_level"}', values: 1x125}
    alert_rule_test:
      - alertname: FilterBankAlarmStanding
        eval_time: 125m
        exp_alerts:
          - exp_labels: {severity: warning, bank: B1, alarm: low_level}
            exp_annotations:
              summary: Bank B1 has a long-lasting low_level alarm.
              runbook: docs/monitoring.md#filterbankalarmstanding
      - alertname: FilterAlarmStanding
        eval_time: 125m
        exp_alerts:
          - exp_labels: {severity: warning, filter: F1, alarm: blinded_cloth}
            exp_annotations:
              summary: Filter F1 has a long-lasting blinded_cloth alarm.
              runbook: docs/monitoring.md#filteralarmstanding

  - name: throughput made and forgone
    interval: 1m
    input_series:
      # 3 g/s made and 1 g/s forgone, at the advised speed for half of the time.
      - {series: 'filter_advisor_dry_solids_grams_total{filter="slow"}', values: 0+180x130}
      - {series: 'filter_advisor_forgone_solids_grams_total{filter="slow"}', values: 0+60x130}
      - {series: 'filter_advisor_advised_seconds_total{filter="slow"}', values: 0+60x130}
      - {series: 'filter_advisor_followed_seconds_total{filter="slow"}', values: 0+30x130}
      - {series: 'filter_advisor_dry_solids_grams_total{filter="idle"}', values: 0x130}
      - {series: 'filter_advisor_forgone_solids_grams_total{filter="idle"}', values: 0x130}
      - {series: 'filter_advisor_advised_seconds_total{filter="idle"}', values: 0x130}
      - {series: 'filter_advisor_followed_seconds_total{filter="idle"}', values: 0x130}
    promql_expr_test:
      - expr: round(filter:filter_advisor_dry_solids_grams:rate1h)
        eval_time: 90m
        exp_samples:
          - {labels: '{filter="slow"}', value: 3}
          - {labels: '{filter="idle"}', value: 0}
      - expr: round(100 * filter:filter_advisor_forgone:ratio_rate1h)
        eval_time: 90m
        exp_samples: [{labels: '{filter="slow"}', value: 25}]
      - expr: round(100 * filter:filter_advisor_followed:ratio_rate1h)
        eval_time: 90m
        exp_samples: [{labels: '{filter="slow"}', value: 50}]
    alert_rule_test:
      - {alertname: FilterThroughputForgone, eval_time: 90m}
      - alertname: FilterThroughputForgone
        eval_time: 130m
        exp_alerts:
          - exp_labels: {severity: info, filter: slow}
            exp_annotations:
              summary: Filter slow is expected to make more at the advised speed.
              runbook: docs/monitoring.md#filterthroughputforgone

  - name: upsets and sticking cake
    interval: 1m
    input_series:
      # Half of the time, and a tenth of it.
      - {series: 'filter_advisor_sticking_seconds_total{filter="thin"}', values: 0+30x250}
      - {series: 'filter_advisor_upset_seconds_total{filter="thin"}', values: 0+6x250}
      - {series: 'filter_advisor_upset_seconds_total{filter="sound"}', values: 0+6x250}
    alert_rule_test:
      - {alertname: FilterRunningPoorly, eval_time: 100m}
      - alertname: FilterRunningPoorly
        eval_time: 240m
        exp_alerts:
          - exp_labels: {severity: warning, filter: thin}
            exp_annotations:
              summary: Filter thin is often in an upset, or its cake often sticks.
              runbook: docs/monitoring.md#filterrunningpoorly
