"""Table models that take rows in batches and keep themselves sorted and filtered."""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from workstation.i18n import tr
from workstation.models.columns import Column

T = TypeVar("T")
Index = QModelIndex | QPersistentModelIndex
# (has a value, the value, the row's key): empty cells sort first, and equal values keep one order.
Entry = tuple[bool, Any, Any]

# Looked up once: Qt asks for seven roles of every cell that it paints.
_DISPLAY, _ALIGNMENT = int(Qt.ItemDataRole.DisplayRole), int(Qt.ItemDataRole.TextAlignmentRole)
_COLOUR, _TOOLTIP = int(Qt.ItemDataRole.ForegroundRole), int(Qt.ItemDataRole.ToolTipRole)
_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
_RIGHT = int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
_HORIZONTAL, _ROOT = Qt.Orientation.Horizontal, QModelIndex()
MAX_SINGLE_REMOVALS = 100


class ColumnModel(QAbstractTableModel, Generic[T]):
    def __init__(self, columns: Sequence[Column[T]], parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.columns = columns
        self.titles = [tr(column.title) for column in columns]

    def row_at(self, row: int) -> T:
        raise NotImplementedError

    def size(self) -> int:
        raise NotImplementedError

    def is_leaving(self, row: int) -> bool:
        """Whether the row is shown only to keep the others in their places."""
        return False

    def rows(self) -> Iterable[T]:
        """All that are shown, as they now stand: safe to read on another thread."""
        return [self.row_at(row) for row in range(self.size()) if not self.is_leaving(row)]

    def rowCount(self, /, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else self.size()

    def columnCount(self, /, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, /, role: int = _DISPLAY) -> Any:
        if orientation is _HORIZONTAL and 0 <= section < len(self.columns):
            if role in (_DISPLAY, _TOOLTIP):
                return self.titles[section]
            if role == _ALIGNMENT:
                return _RIGHT if self.columns[section].numeric else _LEFT
        return None

    def data(self, index: Index, /, role: int = _DISPLAY) -> Any:
        if role not in (_DISPLAY, _ALIGNMENT, _COLOUR) or not index.isValid():
            return None
        column = self.columns[index.column()]
        if role == _ALIGNMENT:
            return _RIGHT if column.numeric else _LEFT
        row = self.row_at(index.row())
        if role == _COLOUR:
            return column.colour(row) if column.colour else None
        return column.text(row)

    def repaint(self) -> None:
        if self.size():
            self.dataChanged.emit(self.index(0, 0), self.index(self.size() - 1, len(self.columns) - 1))


class RecordModel(ColumnModel[T]):
    """Rows are known by key, so a selection follows its row wherever sorting takes it.

    While it is held no row moves: values change in place, new rows join at the end, and those that go stay.
    """

    def __init__(
        self, columns: Sequence[Column[T]], key: Callable[[T], Any], parent: QObject | None = None
    ) -> None:
        super().__init__(columns, parent)
        self.key = key
        self._records: dict[Any, T] = {}
        self._entries: dict[Any, Entry] = {}
        self._ascending: list[Entry] = []
        self._descending = False
        self._sort_value = columns[0].value
        self._accepts: Callable[[T], bool] = lambda record: True
        self.held = False
        # While held: the new rows, each with its place after the sorted ones; and what is left to do.
        self._late: dict[Any, int] = {}
        self._late_keys: list[Any] = []
        self._changed: set[Any] = set()
        self._removed: set[Any] = set()

    def size(self) -> int:
        return len(self._ascending) + len(self._late)

    def key_at(self, row: int) -> Any:
        if row >= len(self._ascending):
            return self._late_keys[row - len(self._ascending)]
        return self._ascending[~row if self._descending else row][2]

    def row_at(self, row: int) -> T:
        return self._records[self.key_at(row)]

    def row_of(self, key: Any) -> int | None:
        if key in self._late:
            return len(self._ascending) + self._late[key]
        if key not in self._entries:
            return None
        return self._flipped(bisect_left(self._ascending, self._entries[key]))

    def records(self) -> Iterable[T]:
        """Those that the filter hides too."""
        return self._records.values()

    def knows(self, key: Any) -> bool:
        return key in self._records

    def is_leaving(self, row: int) -> bool:
        if not self.held:
            return False
        key = self.key_at(row)
        return key in self._removed or (key in self._changed and not self._accepts(self._records[key]))

    def hold(self) -> None:
        self.held = True

    def release(self) -> None:
        def sort_in() -> None:
            for key in self._late:
                self._entries[key] = self._entry(key, self._records[key])
                insort(self._ascending, self._entries[key])
            self._late, self._late_keys = {}, []

        if self._late:
            self._rearrange(sort_in)
        changed, removed = self._changed - self._removed, self._removed
        self.held, self._changed, self._removed = False, set(), set()
        self.remove(removed)
        self.upsert([self._records[key] for key in changed])

    def replace(self, records: Iterable[T]) -> None:
        self.beginResetModel()
        self._late, self._late_keys, self._changed, self._removed = {}, [], set(), set()
        self._records = {self.key(record): record for record in records}
        self._entries = {
            k: self._entry(k, record) for k, record in self._records.items() if self._accepts(record)
        }
        self._ascending = sorted(self._entries.values())
        self.endResetModel()

    def set_filter(self, accepts: Callable[[T], bool]) -> None:
        self._accepts = accepts
        self.replace([record for key, record in self._records.items() if key not in self._removed])

    def upsert(self, records: Iterable[T]) -> None:
        if self.held:
            self._upsert_in_place(records)
            return
        fresh, moved, dropped, touched = [], [], [], False
        for key, record in {self.key(record): record for record in records}.items():
            self._records[key] = record
            old = self._entries.get(key)
            if not self._accepts(record):
                dropped += [key] if old else []
            elif old is None:
                fresh.append(self._entry(key, record))
            else:
                touched = True
                if (new := self._entry(key, record)) != old:
                    moved.append(new)
        if len(dropped) > MAX_SINGLE_REMOVALS:
            self.replace(list(self._records.values()))
            return
        self._hide(dropped)
        self._insert(fresh, moved)
        if touched:
            self.repaint()

    def sync(self, records: Sequence[T]) -> None:
        """Like `replace`, but the view keeps its place."""
        gone = self._records.keys() - map(self.key, records)
        if len(gone) > MAX_SINGLE_REMOVALS:
            self.replace(records)
        else:
            self.remove(gone)
            self.upsert(records)

    def remove(self, keys: Iterable[Any]) -> None:
        keys = list(keys)
        if self.held:
            self._removed.update(filter(self.knows, keys))
            self.repaint()
            return
        self._hide([key for key in keys if key in self._entries])
        for key in keys:
            self._records.pop(key, None)

    def sort(self, column: int, /, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        def resort() -> None:
            self._sort_value, self._descending = (
                self.columns[column].value,
                order is Qt.SortOrder.DescendingOrder,
            )
            self._entries = {key: self._entry(key, self._records[key]) for key in self._entries}
            self._ascending = sorted(self._entries.values())

        if 0 <= column < len(self.columns):
            self.release()
            self._rearrange(resort)

    def _upsert_in_place(self, records: Iterable[T]) -> None:
        latest = {self.key(record): record for record in records}
        self._records.update(latest)
        self._changed.update(latest)
        self._removed.difference_update(latest)
        unseen = (key for key in latest if key not in self._entries and key not in self._late)
        if fresh := [key for key in unseen if self._accepts(latest[key])]:
            self.beginInsertRows(_ROOT, self.size(), self.size() + len(fresh) - 1)
            self._late.update((key, place) for place, key in enumerate(fresh, len(self._late_keys)))
            self._late_keys += fresh
            self.endInsertRows()
        if latest:
            self.repaint()

    def _entry(self, key: Any, record: T) -> Entry:
        value = self._sort_value(record)
        return value is not None, value.casefold() if isinstance(value, str) else value, key

    def _flipped(self, position: int) -> int:
        return len(self._ascending) - 1 - position if self._descending else position

    def _hide(self, keys: list[Any]) -> None:
        for key in keys:
            position = bisect_left(self._ascending, self._entries[key])
            self.beginRemoveRows(_ROOT, self._flipped(position), self._flipped(position))
            del self._ascending[position], self._entries[key]
            self.endRemoveRows()

    def _insert(self, fresh: list[Entry], moved: list[Entry]) -> None:
        """New rows join at the end in one block; then, if need be, one layout change puts all in place."""
        fresh.sort()
        in_order = not moved and (not fresh or not self._ascending or self._ascending[-1] < fresh[0])
        if fresh:
            first = 0 if self._descending else self.size()
            self.beginInsertRows(_ROOT, first, first + len(fresh) - 1)
            self._ascending += fresh
            self._entries.update((entry[2], entry) for entry in fresh)
            self.endInsertRows()

        def settle() -> None:
            del self._ascending[self.size() - len(fresh) :]
            for entry in moved:
                del self._ascending[bisect_left(self._ascending, self._entries[entry[2]])]
                self._entries[entry[2]] = entry
            for entry in (*fresh, *moved):
                insort(self._ascending, entry)

        if not in_order:
            self._rearrange(settle)

    def _rearrange(self, change: Callable[[], None]) -> None:
        if not self.size():
            change()
            return
        self.layoutAboutToBeChanged.emit()
        held = self.persistentIndexList()
        keys = [self.key_at(index.row()) for index in held]
        change()
        moved = [
            self.index(self.row_of(key) or 0, index.column()) for key, index in zip(keys, held, strict=True)
        ]
        self.changePersistentIndexList(held, moved)
        self.layoutChanged.emit()
