"""Moving vehicles hit by landslides, after the Kennedy Road study."""
