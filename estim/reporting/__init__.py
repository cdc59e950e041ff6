"""Tables, figures and pages. No feature is known here: each brings its own text."""
