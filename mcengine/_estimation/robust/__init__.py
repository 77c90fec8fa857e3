"""The fit of one real series: its season, spikes, volatility, level shifts and memory."""
