"""Record from a microphone or a digital stethoscope."""
