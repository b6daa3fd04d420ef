"""Tables as analysers and spreadsheets export them."""
