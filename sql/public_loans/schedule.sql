-- The payment and balance of a loan that pays as scheduled. `rate` is a year's.
CREATE MACRO level_payment(upb, rate, months) AS upb * (rate / 12) / (1 - (1 + rate / 12) ^ -greatest(months, 1));
CREATE MACRO paid_down(upb, rate, payment, months) AS
    upb - (payment - upb * rate / 12) * ((1 + rate / 12) ^ greatest(months, 0) - 1) / (rate / 12);
