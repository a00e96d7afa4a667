"""General stores of columns that an optional library parses: Arrow, Excel and MATLAB."""
