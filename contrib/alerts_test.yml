# Run with: promtool test rules contrib/alerts_test.yml
rule_files: [alerts.yml]
tests:
  - name: one sick host and one sound one
    interval: 1m
    input_series:
      - {series: 'up{job="xdpquant",instance="sick"}', values: 0x30}
      - {series: 'up{job="xdpquant",instance="sound"}', values: 1x30}
      - {series: 'xdpquant_hook_attached{instance="sick",interface="eth0",direction="egress"}', values: 0x30}
      - {series: 'xdpquant_hook_attached{instance="sound",interface="eth0",direction="egress"}', values: 1x30}
      - {series: 'xdpquant_losses_total{instance="sick",cause="ring_full"}', values: 0+1x30}
      - {series: 'xdpquant_losses_total{instance="sound",cause="merged"}', values: 0+1x30}
      - {series: 'xdpquant_stamps_total{instance="sick",kind="rtt"}', values: 0+600x30}
      - {series: 'xdpquant_stamps_total{instance="sound",kind="rtt"}', values: 0+600x30}
      - {series: 'xdpquant_records_total{instance="sick"}', values: 0x30}
      - {series: 'xdpquant_records_total{instance="sound"}', values: 0+600x30}
      - {series: 'xdpquant_latency_seconds_bucket{kind="rtt",key="slow",le="0.5"}', values: 0x30}
      - {series: 'xdpquant_latency_seconds_bucket{kind="rtt",key="slow",le="+Inf"}', values: 0+600x30}
      - {series: 'xdpquant_latency_seconds_count{kind="rtt",key="slow"}', values: 0+600x30}
      - {series: 'xdpquant_latency_seconds_bucket{kind="rtt",key="fast",le="0.125"}', values: 0+600x30}
      - {series: 'xdpquant_latency_seconds_bucket{kind="rtt",key="fast",le="+Inf"}', values: 0+600x30}
      - {series: 'xdpquant_latency_seconds_count{kind="rtt",key="fast"}', values: 0+600x30}
    promql_expr_test:
      - expr: count by (alertname, instance, key) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="XdpquantSlowService",key="slow"}', value: 1}
          - {labels: '{alertname="XdpquantLosingRecords",instance="sick"}', value: 1}
          - {labels: '{alertname="XdpquantHookGone",instance="sick"}', value: 1}
          - {labels: '{alertname="XdpquantMeasuresNothing",instance="sick"}', value: 1}
          - {labels: '{alertname="XdpquantDown",instance="sick"}', value: 1}

  - name: services that hang, refuse, or fail too little to matter
    interval: 1m
    input_series:
      - {series: 'xdpquant_clocks_total{kind="response",key="hangs"}', values: 0+600x30}
      - {series: 'xdpquant_unanswered_total{kind="response",key="hangs"}', values: 0+30x30}
      - {series: 'xdpquant_refused_total{kind="response",key="hangs"}', values: 0+0x30}
      - {series: 'xdpquant_clocks_total{kind="response",key="refuses"}', values: 0+60x30}
      - {series: 'xdpquant_unanswered_total{kind="response",key="refuses"}', values: 0+0x30}
      - {series: 'xdpquant_refused_total{kind="response",key="refuses"}', values: 0+60x30}
      - {series: 'xdpquant_clocks_total{kind="response",key="sound"}', values: 0+60000x30}
      - {series: 'xdpquant_unanswered_total{kind="response",key="sound"}', values: 0+30x30}
      - {series: 'xdpquant_refused_total{kind="response",key="sound"}', values: 0+0x30}
      - {series: 'xdpquant_clocks_total{kind="response",key="quiet"}', values: 0+2x30}
      - {series: 'xdpquant_unanswered_total{kind="response",key="quiet"}', values: 0+1x30}
      - {series: 'xdpquant_refused_total{kind="response",key="quiet"}', values: 0+0x30}
      - {series: 'xdpquant_clocks_total{kind="response",key="other"}', values: 0+600x30}
      - {series: 'xdpquant_unanswered_total{kind="response",key="other"}', values: 0+300x30}
      - {series: 'xdpquant_refused_total{kind="response",key="other"}', values: 0+300x30}
    alert_rule_test:
      - alertname: XdpquantFailingService
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, kind: response, key: hangs}
            exp_annotations: {summary: "5% of the fleet's response timings for hangs end unanswered or refused."}
          - exp_labels: {severity: critical, kind: response, key: refuses}
            exp_annotations: {summary: "100% of the fleet's response timings for refuses end unanswered or refused."}

  - interval: 1m
    input_series:
      - {series: 'xdpquant_clocks_total{kind="response",key="broken",instance="a"}', values: 0+600x30}
      - {series: 'xdpquant_errors_total{kind="response",key="broken",instance="a"}', values: 0+60x30}
      - {series: 'xdpquant_clocks_total{kind="response",key="broken",instance="blind"}', values: 0+60000x30}
      - {series: 'xdpquant_clocks_total{kind="response",key="well",instance="a"}', values: 0+6000x30}
      - {series: 'xdpquant_errors_total{kind="response",key="well",instance="a"}', values: 0+60x30}
      - {series: 'xdpquant_waiting{kind="response",key="frozen"}', values: 50+0x30}
      - {series: 'xdpquant_waiting{kind="response",key="well"}', values: 1+0x30}
    alert_rule_test:
      - alertname: XdpquantServerErrors
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, key: broken}
            exp_annotations: {summary: "10% of the answers of broken are server errors."}
      - alertname: XdpquantRequestsWaiting
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, key: frozen}
            exp_annotations: {summary: "50 requests to frozen are overdue on one host."}
