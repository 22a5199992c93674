"""From a study to its report: the stages, their workspace and receipts, and the driver."""
