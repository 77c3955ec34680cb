"""Profiles, critical ε, rules, veto runs and sample sizes. No I/O."""
