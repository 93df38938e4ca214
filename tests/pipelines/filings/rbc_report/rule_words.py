"""Rewrites a report with every column of Tables 3-2 to 3-17, under their headers and in their words.

What those tables have no column for (ids, deals, schedules, the additions of 2006) stays as it is.
"""

from stress.accounting.items import ITEMS

# fmt: off
PRODUCTS = {
    "frm30": "Fixed Rate 30YR", "frm20": "Fixed Rate 20YR", "frm15": "Fixed Rate 15YR",
    **{f"balloon{years}": f"{years} Year Fixed Rate Balloon" for years in (5, 7, 10, 15)},
    "arm": "Adjustable Rate", "step_arm": "Step Rate ARMs", "second_lien": "Second Lien", "other": "Other",
    "fixed": "Fixed Rate Fully Amortizing", "balloon_arm": "Balloon ARM",
}
INDEXES = {
    "cofi": "FHLB 11th District Cost of Funds.", "cmt_1y": "12 Month CMT", "cmt_10y": "120 Month CMT",
    "libor_1m": "1 month LIBOR", "libor_6m": "6 Month LIBOR",
}
YES_NO = {"Y": "Yes", "N": "No"}
GOVERNMENT = {"Y": "Government", "N": "Conventional"}
LOANS = {
    "business": ["Business Type"], "portfolio": ["Portfolio Type"], "government": ["Government Flag"],
    "upb_orig": ["UPBORIG"], "upb": ["UPB0"], "rate": ["MIR0"], "payment": ["PMT0"],
    "amortizing_term": ["AT"],
    "remaining_term": ["RM"], "age": ["A0"], "unamortized_scale_factor": ["Unamortized Balance Scale Factor"],
    "upb_scale_factor": ["UPB Scale Factor"], "guarantee_fee": ["GFR", "GF"], "servicing_fee": ["SFR"],
    "index": ["ARM Index", "INDEXm"], "lookback": ["LB"], "margin": ["MARGIN"], "rate_reset_period": ["RRP"],
    "rate_reset_limit": ["Rate Reset Limit (up and down)"], "rate_max": ["Maximum Rate (life cap)"],
    "rate_min": ["Minimum Rate (life floor)"], "neg_am_cap": ["NAC"], "payment_reset_period": ["PRP"],
    "unlimited_payment_reset_period": ["Unlimited Payment Reset Period"], "initial_rate_period": ["IRP"],
    "payment_reset_limit": ["Payment Reset Limit"], "interest_only": ["Interest Only Flag"],
    "interest_only_months": ["RIOP"], "ltv_orig": ["LTVORIG"], "rate_orig": ["MIRORIG"],
    "investor_fraction": ["IF"], "relative_loan_size": ["RLSORIG"], "house_price_growth": ["CHPGF0 LG"],
    "new_book": ["New Book Flag", "NBF"], "ratio_updated": ["Ratio Update Flag", "RUF"], "dcr": ["DCR0"],
    "prepayment_penalty_end": ["PPEM"], "float_days_scheduled": ["FDS"], "float_days_prepaid": ["FDP"],
    "fraction_repurchased": ["FREP", "Wtd Ave Percent Repurchased"], "unamortized_balance": ["UPD0"],
    "security_unamortized_balance": ["SUPD0", "Security Unamortized Balances"], "product": ["PROD"],
    "census_division": ["Census Division"], "cap_type": ["Cap Type Flag"],
    "ledger_code": ["OFHEO Ledger Code"],
    "prepayment_penalty": ["Prepayment Penalty Flag"], "reporting_date": ["Reporting Date"],
    "enterprise": ["Enterprise"],
}
CLASSES = {
    "Original LTV": "75 <LTV<=80", "Current Mortgage Interest Rate": "6.0<=Rate<7.0",
    "Original Mortgage Interest Rate": "Rate=>16.0", "Mortgage Age": "36<Age<=48",
    "Rate Reset Period": "Period = 999 (not applicable)", "Payment Reset Period": "Period <=9",
    "Relative Loan Size": ".75<Size<=1.0", "Current DCR": "DCR < 1.00",
}
COVER = {"share": ["PDCC"], "loan_rating": ["RMI,DCC", "RLSA,DCC"], "loan_coverage": ["CMI,DCC", "CLSA,DCC"]}
CONTRACTS = {
    f"{priority}_{field}": [f"{symbol}DCC,C{number}"]
    for number, priority in ((1, "first"), (2, "second"))
    for field, symbol in {"balance": "AB0 ", "rating": "R", "loan_limit": "C", "expiry_month": "ExpMo",
                          "enterprise_loss": "ELPF"}.items()
}
HOLDING = {
    "cusip": ["CUSIP Number"], "unamortized_balance": ["Unamortized Balance"], "rating": ["Security Rating"],
    "notional": ["Notional Flag"], "upb_scale_factor": ["UPB Scale Factor"], "issuer": ["Issuer"],
    "unamortized_scale_factor": ["Unamortized Balance Scale Factor"],
}
BALANCES = {"balance_orig": ["Original Security Balance"], "balance": ["Current Security Balance"]}
POOLS = HOLDING | {
    "pool_number": ["Pool Number"], "government": ["Government Flag"], "upb_orig": ["Original UPB Amount"],
    "upb": ["Current UPB Amount"], "product": ["Product Code"], "index": ["Security Rate Index"],
    "rate_orig": ["Wtg Avg Original Mortgage Interest Rate", "Wt Avg Original Mortgage Interest Rate"],
    "whole_loan_modeling": ["Whole Loan Modeling Flag"], "fas115": ["FAS 115 Classification"],
} | {
    field: [f"Wt Avg {words}"]
    for field, words in {
        "amortizing_term": "Original Amortization Term", "remaining_term": "Remaining Term of Maturity",
        "age": "Age", "rate": "Current Mortgage Interest rate", "pass_through_rate": "Pass-Through Rate",
        "margin": "Gross Margin", "net_margin": "Net Margin", "rate_reset_period": "Rate Reset Period",
        "rate_reset_limit": "Rate Reset Limit", "rate_max": "Life Interest Rate Ceiling",
        "rate_min": "Life Interest Rate Floor", "payment_reset_period": "Payment Reset Period",
        "payment_reset_limit": "Payment Reset Limit", "lookback": "Lockback Period",
        "neg_am_cap": "Negative Amortization Cap", "initial_rate_period": "Initial Interest Rate Period",
        "unlimited_payment_reset_period": "Unlimited Payment Reset Period",
    }.items()
}
BONDS = HOLDING | BALANCES | {
    "floating": ["Floating Rate Flag"], "issue_date": ["Issue Date"], "maturity_date": ["Maturity Date"],
    "rate": ["Security Interest Rate"], "index": ["Security Rate Index"],
    "index_coefficient": ["Security Rate Index Coefficient"], "index_spread": ["Security Rate Index Spread"],
    "rate_reset_period": ["Security Rate Adjustment Frequency"],
    "rate_max": ["Security Interest Rate Ceiling", "Life Ceiling Interest Rate"],
    "rate_min": ["Security Interest Rate Floor", "Life Floor Interest Rate"],
} | {
    f"window_{edge}_{way}": [f"Principal Payment Window {edge.title()}ing Date, {way.title()}-Rate Scenario"]
    for edge in ("start", "end") for way in ("down", "up")
}
ALTERNATIVE = {
    "type": ["TYPE"], "book_value": ["BOOK"], "face_value": ["FACE"], "remaining_maturity": ["REMATUR"],
    "rate": ["RATE"], "index": ["INDEX"], "fas115": ["FAS115"], "rating": ["RATING"], "fha": ["FHA"],
    "unamortized_balance": ["UABAL"], "margin": ["MARGIN"],
}
INSTRUMENTS = {field: [header] for field, header in {
    "asset_id": "Asset ID", "associated_instrument_id": "Associated Instrument ID",
    "coefficient": "Coefficient",
    "compounded": "Compound Indicator", "compounding_frequency": "Compounding Frequency",
    "rating": "Counterparty Credit Rating", "counterparty_id": "Counterparty ID", "day_count": "Day Count",
    "current_coupon": "Current Coupon", "unamortized_discount": "Current Unamortized Discount",
    "unamortized_fees": "Current Unamortized Fees", "unamortized_hedge": "Current Unamortized Hedge",
    "unamortized_other": "Current Unamortized Other", "last_reset_date": "End Date",
    "principal_balance": "EOP Principal Balance", "exact_representation": "Exact Representation",
    "exercise_convention": "Exercise Convention", "first_coupon_date": "First Coupon Date",
    "index_cap": "Index Cap", "index_floor": "Index Floor", "reset_frequency": "Index Reset Frequency",
    "index": "Index Code", "index_term": "Index Term", "instrument_rating": "Instrument Credit Rating",
    "instrument_id": "Instrument ID", "interest_currency": "Interest Currency Code",
    "interest_type": "Interest Type Code", "issue_date": "Issue Date", "life_cap": "Life Cap Rate",
    "life_floor": "Life Floor Rate", "look_back": "Look-Back Period", "maturity_date": "Maturity Date",
    "notional": "Notional Indicator", "instrument_type": "Instrument Type Code", "option_type": "Option Type",
    "original_face": "Original Face", "parent_id": "Parent Entity ID", "payment_amount": "Payment Amount",
    "payment_frequency": "Payment Frequency", "periodic_adjustment": "Periodic Adjustment",
    "spread": "Spread",
    "position": "Position Code", "principal_currency": "Principal Currency Code",
    "strike_rate": "Strike Rate",
    "option_start_date": "Start Date", "upb_scale_factor": "UPB Scale Factor",
    "unamortized_scale_factor": "Unamortized Balances Scale Factor",
}.items()}
ON_EVERY_INSTRUMENT = {
    "Amortization Methodology Code": "straight line", "Asset Type Code": "ABS", "Country Code": "US",
    "Credit Agency Code": "Moody's", "Current Asset Face Amount": "1", "CUSIP_ISIN": "31359MAB1",
    "Exercise Price": "1.0", "Original Asset Face Amount": "2",
    "Original Fees": "-5", "Original Hedge": "0", "Original Other": "0", "Performance Date": "20030630",
    "Principal Factor Amount": "", "Settlement Date": "2003-04-02", "Submitting Entity": "Fannie Mae",
    "Trade ID": "T1", "Transaction Code": "issue", "Transaction Date": "2003-04-02",
}
WORDS = {
    "business": {"single_family": "Single family", "multifamily": "Multifamily"},
    "portfolio": {"retained": "Retained Portfolio", "sold": "Sold Portfolio"},
    "government": GOVERNMENT, "product": PRODUCTS, "new_book": {"Y": "New Book", "N": "Old Book"},
    "ratio_updated": YES_NO, "interest_only": YES_NO, "prepayment_penalty": YES_NO,
    "index": INDEXES | {"libor": "LIBOR", "treasury": "CMT"}, "issuer": {"FNM": "FNMA", "FHLM": "FHLMC"},
    "cap_type": {"payment_capped": "Payment Capped", "rate_capped": "Rate Capped",
                 "uncapped": "No periodic rate cap"},
    "first_rating": {"cash": "Cash/Cash Equivalent"}, "type": {"off_balance_sheet": "off-balance sheet item"},
    "option_type": {"call": "Call option", "put": "Put option"}, "interest_type": {"zero": "discount"},
    "exercise_convention": {style: f"{style.title()} Option" for style in ("american", "european",
                                                                           "bermudan")},
    "day_count": {"act/360": "Actual/360"}, "position": {"pay": "Pays", "receive": "Receives"},
    "payment_frequency": {"1": "Monthly", "3": "Quarterly", "6": "Semi-annual"},
    "instrument_rating": {"A-1+": "A1+"},
}
# fmt: on


def in_the_rules_words(tables):
    """`tables` hold text, with NaN in the empty cells."""
    pools = tables["single_class_mbs"].assign(cusip=lambda held: "C" + held["pool_number"])
    rewritten = {
        "loan_groups": _loans(tables["loan_groups"]),
        "commitments": _loans(
            tables["commitments"].assign(business="single_family", portfolio="sold", age="0")
        ),
        "credit_enhancements": _printed(tables["credit_enhancements"], COVER | CONTRACTS).assign(
            **{"UPBORIG LG": "1", "LTVORIG LG": "0.8"}
        ),
        "commitment_insurance": _printed(tables["commitment_insurance"], COVER),
        "single_class_mbs": _printed(pools, POOLS).assign(HPGRK="0.01"),
        "multi_class_mbs": _printed(
            tables["multi_class_mbs"],
            HOLDING | BALANCES | {"share_owned": ["Current Security Percentage Owned"]},
        ),
        "revenue_bonds": _printed(tables["revenue_bonds"], BONDS),
        "instruments": _instruments(tables["instruments"], pools),
        "alternative_items": _printed(tables["alternative_items"], ALTERNATIVE),
        "accounts": _printed(
            tables["accounts"].assign(
                item=[f"{ITEMS[name].wording}." for name in tables["accounts"]["item"]]
            ),
            {"item": ["Input"]},
        ).assign(Description="As in Table 3-17"),
    }
    return tables | rewritten


def _printed(table, headers):
    table = table.replace({name: words for name, words in WORDS.items() if name in table})
    columns = {header: table.get(field) for field, own in headers.items() for header in own}
    return table.drop(columns=list(headers), errors="ignore").assign(**columns)


def _loans(groups):
    printed, single = _printed(groups, LOANS), groups["business"] == "single_family"
    adjustable = groups["product"].eq("arm") | printed["INDEXm"].notna()
    return printed.assign(
        **CLASSES,
        **{
            "Single Family Product Code": printed["PROD"].where(single),
            "Multifamily Product Code": printed["PROD"].mask(single),
            "Rate Type": adjustable.map({True: "Adjustable", False: "Fixed"}),
        },
    )


def _instruments(rows, pools):
    """Each leg has an id of its own. The receive leg names the pay leg, and that what the swap hedges."""
    ids, kind, receives = rows["instrument_id"], rows["instrument_type"], rows["position"] == "receive"
    second = ids.duplicated(keep=False) & receives
    derivative = kind.isin(["swap", "swaption", "currency_swap", "cap", "floor"])
    debt = rows.dropna(subset="associated_instrument_id").set_index("associated_instrument_id")[
        "instrument_id"
    ]
    hedged = ids.map(debt).mask(kind == "swap", ids[(kind == "bond") & ~receives].iloc[0])
    pays_fixed = ((rows["interest_type"] == "fixed") & ~receives).groupby(ids).transform("any")
    floats = (rows["interest_type"] == "floating").groupby(ids).transform("all")
    rate = floats.map({True: "Floating-Rate", False: "Fixed-Rate"})
    swap = pays_fixed.map({True: "Fixed-Pay", False: "Floating-Pay"})
    classes = kind.case_when(
        [
            ((rows["interest_type"] == "zero") & ~derivative, "Discount Instruments"),
            (kind.isin(["bond", "preferred"]), rate + " Bonds or Preferred Stock"),
            (kind == "abs", rate + " Asset-Backed Securities"),
            (kind == "short_term", "Short-Term Instruments"),
            (kind.isin(["cap", "floor"]), "Long " + kind.str.title()),
            (kind == "currency_swap", "Fixed-for Floating Currency Swap"),
            (rows["asset_id"].notna(), swap + " Amortizing Swaps"),
            ((kind == "swap") & floats, "Basis Swap"),
            (kind == "swap", swap + " Swap"),
        ]
    )
    restated = rows.drop(columns=["linked_to", "option_holder", "original_discount"]).assign(
        instrument_id=ids.mask(second, ids + "R"),
        associated_instrument_id=hedged.mask(second, ids),
        instrument_type=classes,
        asset_id=rows["asset_id"].map(pools.set_index("pool_number")["cusip"]),
        rating=rows["rating"].where(derivative),
        instrument_rating=rows["rating"].mask(derivative),
        option_start_date=rows["option_start_date"].fillna(rows["issue_date"]),
    )
    scale = rows["rating"].isin(["A-1+", "P-1"]).map({True: "S", False: "L"})
    more = {
        "Counterparty Credit Rating Type": scale,
        "Instrument Credit Rating Type": scale,
        "Option Indicator": rows["option_type"].notna().map({True: "Y", False: "N"}),
        "Original Discount": rows["original_discount"].fillna("1000"),
        "Principal Payment Date": rows["maturity_date"],
    }
    return _printed(restated, INSTRUMENTS).assign(**ON_EVERY_INSTRUMENT, **more)
