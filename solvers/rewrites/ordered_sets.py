"""SOS1 and SOS2: a binary for each run of members that may be nonzero together."""

from tariffopt.solvers.algebra.form import Form, total
from tariffopt.solvers.algebra.structure import Sos
from tariffopt.solvers.rewrites.work import MAX_M, Rewrite


class OrderedSets(Rewrite):
    def finish(self) -> None:
        sets = self.work.algebra.sos
        sets[:] = [each for each in sets if not self._replace(each)]

    def _replace(self, sos: Sos) -> bool:
        work, members = self.work, [Form({j: 1.0}) for j in sos.columns]
        if len(members) <= sos.level:
            return True
        ranges = list(map(self.limits.of, members))
        for member, (low, high) in zip(members, ranges, strict=True):
            if max(-low, high) > MAX_M:
                need = self.limits.lacking(member, (1, -1), MAX_M)
                work.obstacles.append(f"{sos.origin} is a special ordered set, which needs {need}.")
                return False
        runs = work.cases(len(members) - sos.level + 1, str(sos.origin))
        for k, (member, (low, high)) in enumerate(zip(members, ranges, strict=True)):
            allowed = total(runs[max(0, k - sos.level + 1) : k + 1])
            work.require(member - high * allowed, sos.origin, upper=0)
            work.require(member - low * allowed, sos.origin, lower=0)
        return True
