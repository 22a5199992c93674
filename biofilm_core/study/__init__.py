"""From a YAML file to grid points, designs and costs."""
