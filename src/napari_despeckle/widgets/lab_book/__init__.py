"""The rows that the Compare widget gathers, and the table, plots and sheet made from them."""
