name: har
_target_: volatility_har.HAR
window: 571
is_late: false
