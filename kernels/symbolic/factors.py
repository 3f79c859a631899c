"""Takes a state out of an expression of which it is a factor, however that was written."""

from __future__ import annotations

from .graph import ONE, ZERO, Node, apply, in_order


def quotient(root: Node, x: Node) -> Node | None:
    """root / x with the division carried out, or None if x is not a factor of every term."""
    return quotients(root, x).get(root)


def quotients(root: Node, x: Node) -> dict[Node, Node]:
    """That of each node below the root which has one."""
    found: dict[Node, Node] = {x: ONE, ZERO: ZERO}
    for node in in_order([root]):
        if node.operands and (divided := _divided(node, found)) is not None:
            found[node] = divided
    return found


def _divided(node: Node, found: dict[Node, Node]) -> Node | None:
    a, b = node.operands[0], node.operands[-1]
    match node.operation:
        case "add" | "sub" | "neg" if a in found and b in found:
            return apply(node.operation, *(found[x] for x in node.operands))
        case "mul" | "div" if a in found:
            return apply(node.operation, found[a], b)
        case "mul" if b in found:
            return a * found[b]
        case "pow" if a in found and b.value >= 1:
            return found[a] * a ** (b.value - 1)
        case "where" if node.operands[1] in found and b in found:
            return apply("where", a, found[node.operands[1]], found[b])
    return None


def cofactor(root: Node, x: Node) -> Node | None:
    """What is left once every factor x is taken out, or None if there is none."""
    rest = quotient(root, x)
    for _ in range(32):
        if rest is None or rest is ZERO or (further := quotient(rest, x)) is None:
            break
        rest = further
    return rest
