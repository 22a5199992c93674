"""What users do beside a sweep: plan, check, compare, look and tidy."""
