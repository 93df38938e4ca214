"""What people read: pages, notices and workbooks, made from stored results and nothing else."""
