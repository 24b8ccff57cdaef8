"""Python objectives for tests. The workers of every `Stack` import each module in this folder."""
