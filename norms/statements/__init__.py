"""The book as a function of what loads and people have said. docs/loading.md describes the model."""
