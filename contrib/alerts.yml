# Example alerts; the thresholds are yours to tune. They expect job="xdpquant".
# "or" takes the native histogram where there is one, and else the classic one.
groups:
  - name: xdpquant
    rules:
      - alert: XdpquantSlowService
        # The second half keeps a handful of packets from paging anyone.
        expr: |
          (
            histogram_quantile(0.99, sum by (kind, by, key) (rate(xdpquant_latency_seconds{key!="other"}[5m])))
            or histogram_quantile(0.99, sum by (kind, by, key, le) (rate(xdpquant_latency_seconds_bucket{key!="other"}[5m])))
          ) > 0.25
          and sum by (kind, by, key) (
            histogram_count(rate(xdpquant_latency_seconds[5m])) or rate(xdpquant_latency_seconds_count[5m])
          ) > 5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The fleet's p99 {{ $labels.kind }} of {{ $labels.key }} is {{ $value | humanizeDuration }}."

      - alert: XdpquantFailingService
        # Scans fail by the thousand, but under "other". The second half ignores a stray failure.
        expr: |
          sum by (kind, by, key) (rate(xdpquant_unanswered_total{key!="other"}[5m]) + rate(xdpquant_refused_total[5m]))
            / sum by (kind, by, key) (rate(xdpquant_clocks_total[5m])) > 0.01
          and sum by (kind, by, key) (increase(xdpquant_unanswered_total[5m]) + increase(xdpquant_refused_total[5m])) > 10
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value | humanizePercentage }} of the fleet's {{ $labels.kind }} timings for {{ $labels.key }} end unanswered or refused."

      - alert: XdpquantServerErrors
        # Only hosts that can read a status have the first series.
        expr: |
          sum by (by, key) (rate(xdpquant_errors_total{key!="other"}[5m]))
            / sum by (by, key) (rate(xdpquant_clocks_total[5m]) and xdpquant_errors_total) > 0.02
          and sum by (by, key) (increase(xdpquant_errors_total[5m])) > 10
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value | humanizePercentage }} of the answers of {{ $labels.key }} are server errors."

      - alert: XdpquantRequestsWaiting
        expr: max by (by, key) (xdpquant_waiting{kind="response"}) >= 10
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value }} requests to {{ $labels.key }} are overdue on one host."

      - alert: XdpquantLosingRecords
        expr: increase(xdpquant_losses_total{cause="ring_full"}[5m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} lost records to a full ring: lower --sample, or give it more CPU."

      - alert: XdpquantHookGone
        expr: xdpquant_hook_attached == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} lost its {{ $labels.direction }} hook on {{ $labels.interface }}: attach again."

      - alert: XdpquantMeasuresNothing
        expr: |
          sum without (kind) (rate(xdpquant_stamps_total[10m])) > 1
          and rate(xdpquant_records_total[10m]) == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} sees no answers: check that both directions pass its interfaces."

      - alert: XdpquantDown
        expr: up{job="xdpquant"} == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."
