"""Whether a formula is plain arithmetic on columns, so that one from a file may be evaluated."""

import ast
import re
from collections.abc import Collection, Hashable

from lifedata.errors import DataError

_ARITHMETIC = {"log", "log2", "log10", "exp", "abs"}
_CONTRASTS = {"treatment", "sum", "helmert", "diff", "poly", "SAS"}
_TRANSFORMS = {
    *_ARITHMETIC,
    *("I", "C", "exp2", "exp10", "center", "scale", "standardize", "poly", "bs", "cr", "cs", "cc"),
    *("Treatment", "Sum", "Helmert", "Diff", "Poly"),
    *(
        f"np.{name}"
        for name in (*_ARITHMETIC, "sqrt", "log1p", "expm1", "square", "cbrt", "reciprocal", "power")
    ),
    *(f"np.{name}" for name in ("minimum", "maximum", "clip", "sin", "cos", "tanh")),
    *(f"contr.{name}" for name in _CONTRASTS),
}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.BitAnd, ast.BitOr)
_LONGEST = 10_000
_LARGEST_POWER = 300  # of a number by a number; a tower of powers would not end
_COLUMN = "_column_"


def check_plain(formula: str, columns: Collection[Hashable], remedy: str) -> None:
    import formulaic
    from formulaic.errors import FormulaicError

    try:
        # Parsing a formula evaluates none of it.
        factors = [factor for term in formulaic.Formula(formula[:_LONGEST]) for factor in term.factors]
        code = [factor.expr for factor in factors if factor.eval_method.value == "python"]
        plain = len(formula) <= _LONGEST and all(_is_plain_code(own, columns) for own in code)
    except (FormulaicError, SyntaxError, ValueError, AttributeError, RecursionError):
        plain = False
    if not plain:
        raise DataError(
            f"The formula {formula[:200]!r} is more than arithmetic on columns with transforms such as "
            f"log(), I(), C() and center(), so it is not run from a file. {remedy}"
        )


def _is_plain_code(code: str, columns: Collection[Hashable]) -> bool:
    # A name with a quote in it could make formulaic and this check disagree on where the code is.
    quoted = re.findall("`([^`]*)`", code)
    if _COLUMN in code or any(name not in columns or re.search("['\"\\\\]", name) for name in quoted):
        return False
    names = {*columns, _COLUMN} - {own.partition(".")[0] for own in _TRANSFORMS if "." in own}

    def has_column(node: ast.AST) -> bool:
        return any(isinstance(own, ast.Name) for own in ast.walk(node))

    def is_number(node: ast.AST) -> bool:
        match node:
            case ast.Constant(value):
                return isinstance(value, int | float)
            case ast.Name(name):
                return name in names
            case ast.UnaryOp(_, operand):
                return is_number(operand)
            case ast.BinOp(left, ast.Pow(), right) if not has_column(node):
                power = right.operand if isinstance(right, ast.UnaryOp) else right
                small = (
                    isinstance(power, ast.Constant)
                    and is_number(power)
                    and abs(ast.literal_eval(power)) <= _LARGEST_POWER
                )
                return small and isinstance(left, ast.Constant) and is_number(left)
            case ast.BinOp(left, operator, right):
                return isinstance(operator, _OPERATORS) and is_number(left) and is_number(right)
            case ast.Compare(left, _, others):
                return all(map(is_argument, [left, *others]))
            case ast.Call(function, arguments, keywords):
                options = [keyword.value for keyword in keywords if keyword.arg not in (None, "out")]
                known = ast.unparse(function) in _TRANSFORMS and len(options) == len(keywords)
                return known and all(map(is_argument, [*arguments, *options]))
        return False

    def is_argument(node: ast.AST) -> bool:
        if isinstance(node, ast.List | ast.Tuple):
            return all(map(is_argument, node.elts))
        if isinstance(node, ast.Constant):
            return _COLUMN not in str(node.value)
        return is_number(node) or ast.unparse(node) in _TRANSFORMS

    return is_number(ast.parse(re.sub("`[^`]*`", f" {_COLUMN} ", code).strip(), mode="eval").body)
