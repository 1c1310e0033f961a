"""Tables, figures, sentences and pages made from runs, for the paper and for `compare`."""
