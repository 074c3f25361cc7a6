"""A posting in words, for the account that it credits or debits. They never name the other side."""

from engine.reports.document import Words

# By the value of each `Cause`: a credit, and a debit.
WORDS: dict[str, tuple[Words, Words]] = {
    "transfer": (("Зачисление", "Deposit"), ("Вывод", "Withdrawal")),
    "trade": (("Получено по сделке", "Received for a trade"), ("Списано по сделке", "Given for a trade")),
    "annulment": (
        ("Возвращено по аннулированной сделке", "Received back for an annulled trade"),
        ("Списано по аннулированной сделке", "Given back for an annulled trade"),
    ),
    "clearing": (
        ("Получено по итогам клиринга", "Net receipt of a clearing"),
        ("Списано по итогам клиринга", "Net payment of a clearing"),
    ),
    "variation": (
        ("Получена вариационная маржа", "Variation margin received"),
        ("Уплачена вариационная маржа", "Variation margin paid"),
    ),
    "forfeit": (("Получена неустойка", "Forfeit received"), ("Уплачена неустойка", "Forfeit paid")),
    "cover": (
        ("Переведено с другого своего счёта", "Moved from another own account"),
        ("Переведено на другой свой счёт", "Moved to another own account"),
    ),
    "loss": (
        ("Получено в покрытие неисполнения", "Received to make good a default"),
        ("Списано в покрытие неисполнения", "Taken to make good a default"),
    ),
    "debt": (
        ("Получено при погашении долга", "Received as a debt was repaid"),
        ("Списано при погашении долга", "Given as a debt was repaid"),
    ),
    "fee": (
        ("Возвращён биржевой сбор", "Exchange fee returned"),
        ("Удержан биржевой сбор", "Exchange fee withheld"),
    ),
    "coupon": (("Получен купонный доход", "Coupon received"), ("Выплачен купонный доход", "Coupon paid")),
    "redemption": (
        ("Получено при погашении облигаций", "Received on redemption of bonds"),
        ("Списано при погашении облигаций", "Given on redemption of bonds"),
    ),
    "dividend": (("Получены дивиденды", "Dividend received"), ("Выплачены дивиденды", "Dividend paid")),
    "split": (
        ("Получено при дроблении или консолидации", "Received in a split"),
        ("Списано при дроблении или консолидации", "Given in a split"),
    ),
}
