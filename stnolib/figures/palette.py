"""The colours of the figures and the report. The report imports no matplotlib, so nor does this."""

INK = "#1a1a1a"
MUTED = "#707070"
CURVE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a4a12", MUTED)

# Okabe and Ito's hues, each darker than the last, so that stripes also show in greyscale.
OUTCOME_COLOURS = {"S": "#fff7c8", "PL": "#8cc8ee", "AS": "#e3821e", "solo": "#00805e"}
REST_COLOURS = {"P": "#cfe6f7", "AP": "#ee9a7c", "tilted": "#e6c229"}  # in place of S
STATE_COLOURS = REST_COLOURS | OUTCOME_COLOURS | {"unresolved": "#661144", "outside": "#e2e2e2"}

# For maps that cannot hatch. Blends of the outcomes' colours would look too much alike.
COEXISTENCE_COLOURS = {
    "S/PL": "#b4e3bc",
    "S/AS": "#f5c842",
    "S/solo": "#93b22e",
    "PL/AS": "#9678b6",
    "PL/solo": "#1565a8",
    "AS/solo": "#7a4a12",
    "S/PL/AS": "#f2a9c4",
    "S/PL/solo": "#1fb9b4",
    "S/AS/solo": "#c62f2f",
    "PL/AS/solo": "#23205e",
    "S/PL/AS/solo": "#6b6b6b",
    "P/AP": "#c9a7d4",
    "P/tilted": "#c8dc8c",
    "AP/tilted": "#e3821e",
    "P/AP/tilted": "#b8a48c",
    "P/solo": "#4fbfb0",
    "AP/solo": "#8a6a2a",
    "tilted/solo": "#7fa81e",
    "P/AP/solo": "#5b4a9e",
    "P/tilted/solo": "#1565a8",
    "AP/tilted/solo": "#b02a2a",
    "P/AP/tilted/solo": "#3a3a3a",
}
