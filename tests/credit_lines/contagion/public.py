"""Public data in the shape of paynet's tables."""

import pandas as pd


def eba_tables(folder):
    """A borrower is a country and an exposure class, and the buffer is capital."""
    table = pd.read_csv(folder / "eba" / "eba_exposures_2020.csv", keep_default_na=False)
    table = table.rename(columns={"LEI_code": "bank", "Bank_name": "name", "Loan_Amount": "drawn"})
    loans = table[table["Country"] != "Total"]
    lines = loans[["bank", "drawn"]].assign(borrower=loans["Country"] + " " + loans["Exposure"])
    totals = table[table["Country"] == "Total"].pivot(
        index=["bank", "name"], columns="Exposure", values="Total_Amount"
    )
    columns = {"Common tier1 equity capital": "buffer", "Total assets": "assets"}
    return lines, totals[list(columns)].rename(columns=columns).reset_index()


def bis_tables(folder, date, capital_ratio):
    """National banking systems' claims on each other. Capital is an assumed share of them."""
    table = pd.read_csv(folder / "bis_banking" / "claims.csv")
    names = {"creditor": "lender", "debtor": "borrower", "claims_usd_mn": "amount"}
    claims = table[table["date"] == date].rename(columns=names).drop(columns="date")
    capital = capital_ratio * claims.groupby("lender")["amount"].sum()
    return claims, capital.rename("capital").rename_axis("bank").reset_index()
