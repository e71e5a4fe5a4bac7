"""The certificate format and its checker. It imports `exact` alone, and shares no code with the engines."""
