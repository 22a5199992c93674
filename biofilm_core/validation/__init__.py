"""The `quantitative` reading against answers that are known without it."""
