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
