groups:
  - name: streampa
    rules:
      # The counter is restored from the last checkpoint, so a crash can set it back a little, which
      # increase() would take for a reset. The second part sees alerts raised while no scrape got through.
      - alert: StreampaStructuralChange
        expr: |
          (
            last_over_time(streampa_alerts_total[15m]) - min_over_time(streampa_alerts_total[15m]) > 0
            or
            last_over_time(streampa_alerts_total[15m]) - last_over_time(streampa_alerts_total[1d] offset 15m) > 0
          )
          unless last_over_time(streampa_alerts_total{parameter=~"edge_rate|node_share|new_node_rate"}[15m])
        labels:
          severity: warning
        annotations:
          summary: "The network's structure changed: {{ $labels.parameter }} moved on {{ $labels.instance }}."
          runbook: docs/runbook.md#streampastructuralchange

      # Its `severity` is the incident's own. An incident lasts an hour at least, so no scrape misses it.
      - alert: StreampaIncident
        expr: streampa_open_incidents{kind!="drift", severity!="info"} > 0
        annotations:
          summary: "An incident of the kind {{ $labels.kind }} is open on {{ $labels.instance }}."
          runbook: docs/runbook.md#streampaincident

      - record: streampa:edge_rate:over_usual
        expr: streampa_edge_rate / (streampa_usual_edge_rate > 0)

      # These two have fixed limits, whatever the stream's past makes ordinary. Below 100 edges an hour,
      # an hour's figures are too unsteady for that.
      - alert: StreampaRateFarFromUsual
        expr: |
          (streampa:edge_rate:over_usual > 5 or streampa:edge_rate:over_usual < 0.2)
          and streampa_usual_edge_rate > 100 / 3600
        for: 6h
        labels:
          severity: info
        annotations:
          summary: "Edges on {{ $labels.instance }} come at {{ $value | humanizePercentage }} of their usual rate."
          runbook: docs/runbook.md#streamparatefarfromusual

      - alert: StreampaNewcomerDominates
        expr: streampa_newcomer_share > 0.5 and streampa_edge_rate > 100 / 3600
        for: 1h
        labels:
          severity: info
        annotations:
          summary: "One node on {{ $labels.instance }} has gained {{ $value | humanizePercentage }} of the edges."
          runbook: docs/runbook.md#streampanewcomerdominates

      - alert: StreampaDown
        expr: up{job="streampa"} == 0 or absent(up{job="streampa"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Prometheus cannot scrape {{ or $labels.instance \"any streampa\" }}, so no change would be seen."
          runbook: docs/runbook.md#streampadown

      - alert: StreampaSourceDown
        expr: streampa_source_up == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot reach its source."
          runbook: docs/runbook.md#streampasourcedown

      # A node is given longer, since an hour between two Bitcoin blocks is normal every few days.
      - alert: StreampaSourceStalled
        expr: |
          (
            time() - streampa_last_edge_received_timestamp_seconds > 2 * 3600
            or
            time() - streampa_last_edge_received_timestamp_seconds > 30 * 60
              unless ignoring (unit) streampa_source_lag{unit="blocks"}
          )
          and streampa_source_up == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has had no edge for {{ $value | humanizeDuration }}, though its source is up."
          runbook: docs/runbook.md#streampasourcestalled

      # A lag that is shrinking is a backlog being worked off.
      - alert: StreampaSourceLagging
        expr: |
          (
            streampa_source_lag{unit="records"} > 50000
            or streampa_source_lag{unit="bytes"} > 10e6
            or streampa_source_lag{unit="blocks"} > 3
          )
          and deriv(streampa_source_lag[15m]) >= 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is {{ $value | humanize }} {{ $labels.unit }} behind, and not catching up."
          runbook: docs/runbook.md#streampasourcelagging

      # The reasons left out are those of sound records that give no edge by design.
      - record: streampa:records_skipped:rate15m
        expr: |
          sum without (reason) (rate(streampa_records_skipped_total{
            reason!~"blank|coinbase|comment|contract_creation|duplicate|excluded_prefix|failed_transaction",
            reason!~"no_receiver|no_sender|not_a_transaction|not_a_transfer|other_token|repeated_header",
            reason!~"reward|self_loop|tombstone|unconfirmed",
            reason!~"after_until|already_counted|before_since|mint_or_burn|small_amount"
          }[15m]))

      - record: streampa:records_skipped:share15m
        expr: |
          (streampa:records_skipped:rate15m or 0 * streampa_edges_total)
          / ((streampa:records_skipped:rate15m or 0 * streampa_edges_total) + rate(streampa_edges_total[15m]) > 0)

      - alert: StreampaSkippedRecordsRising
        expr: |
          streampa:records_skipped:share15m > 0.01
          unless
          streampa:records_skipped:share15m < 2 * avg_over_time(streampa:records_skipped:share15m[1d] offset 1h)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is skipping {{ $value | humanizePercentage }} of its input as unusable."
          runbook: docs/runbook.md#streampaskippedrecordsrising

      - alert: StreampaCheckpointOld
        expr: time() - streampa_checkpoint_timestamp_seconds > 10 * 60
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} last saved its state {{ $value | humanizeDuration }} ago."
          runbook: docs/runbook.md#streampacheckpointold

      - alert: StreampaWebhookFailing
        expr: streampa_webhook_undelivered_alerts > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} holds alerts that its webhook has not taken."
          runbook: docs/runbook.md#streampawebhookfailing
