"""The paper's tables and figures, computed anew and compared with the print."""
