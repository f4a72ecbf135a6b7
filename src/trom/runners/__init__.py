"""Running a model: workers, programs, UM-Bridge servers, failures, and the store of samples."""
