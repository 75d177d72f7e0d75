"""What a large table needs of Polars. Import these modules only for such a table, since Polars is slow to start.

They make no judgement of their own. Whatever is not plain goes through the same code as a small table does.
"""
