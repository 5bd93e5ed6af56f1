"""Whose paper each file is, and which variant it must be graded as."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from qsym.teaching.classroom.results import Paper
from qsym.teaching.roster import Student, name_key, student_folders
from qsym.wording import message


class Register:
    """A roster, which may be empty."""

    def __init__(self, students: Sequence[Student]) -> None:
        self.students = students
        self._folders = dict(zip(student_folders(students), students, strict=True))
        self._present: set[Student] = set()
        self._known: dict[str, set[Student]] = defaultdict(set)
        for student in students:
            for label in (student.name, student.id, student.id.replace(" ", "")):
                self._known[name_key(label)].add(student)

    def identify(self, paper: Paper) -> None:
        """A student of the roster is graded on their own variant, whichever the copy claims."""
        listed, owner = self._listed(paper), paper.made_for
        if listed:
            self._present.add(listed)
            paper.variant = listed.id if owner else None
            if not paper.from_moodle:
                paper.student, paper.identifier = listed.name, listed.id
        elif self.students:
            paper.notes.append(message("grading.not_on_roster"))
        if owner and (owner.id != listed.id if listed else _is_other(owner, paper)):
            paper.notes.append(message("grading.made_for", name=owner.name))

    def _listed(self, paper: Paper) -> Student | None:
        if paper.student in self._folders:
            return self._folders[paper.student]
        number = paper.identifier and f"participant{paper.identifier}"
        found = self._known.get(name_key(paper.student), set()) | self._known.get(
            number or "?", set()
        )
        if len(found) == 1:
            return next(iter(found))
        # Namesakes, or a path with no name in it: the copy says for whom it was made.
        candidates = found or ([] if paper.from_moodle else self.students)
        return next((x for x in candidates if x.id == paper.variant), None)

    def absent(self) -> list[Student]:
        return [x for x in self.students if x not in self._present]


def _is_other(owner: Student, paper: Paper) -> bool:
    """Only Moodle knows who handed a file in, and a roster of numbers gives no name to compare."""
    is_named = " " in owner.name and paper.from_moodle
    return is_named and name_key(owner.name) != name_key(paper.student)


def name_from_copies(papers: list[Paper]) -> None:
    """Files known by their path alone take the name in their copy, unless another claims it too."""
    unknown = [x for x in papers if not x.identifier]
    claims = {(x.made_for, x.student) for x in unknown if x.made_for}
    claimants = Counter(owner for owner, _ in claims)
    owners: dict[str, set[Student]] = defaultdict(set)
    for student, path in claims:
        if claimants[student] == 1:
            owners[path].add(student)
    for paper in unknown:
        found = owners[paper.student]
        for owner in found if len(found) == 1 else found & {paper.made_for}:
            paper.student, paper.identifier = owner.name, owner.id


def note_shared_variants(papers: list[Paper]) -> None:
    holders: dict[tuple[str | None, str | None], list[Paper]] = defaultdict(list)
    for paper in papers:
        if not paper.problem:
            holders[paper.exercise, paper.variant].append(paper)
    varied = {exercise for exercise, variant in holders if variant}
    for (exercise, variant), group in holders.items():
        for paper in group if exercise in varied else ():
            others = {
                x.student
                for x in group
                if (x.student, x.identifier) != (paper.student, paper.identifier)
            }
            if not variant:
                paper.notes.append(message("grading.common_data"))
            elif others:
                paper.notes.append(
                    message("grading.same_variant", names=", ".join(sorted(others)[:5]))
                )
