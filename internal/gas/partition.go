package gas

// partition holds disjoint sets of the numbers below its length, each named by one of its members.
type partition []int

func newPartition(size int) partition {
	p := make(partition, size)
	for i := range p {
		p[i] = i
	}
	return p
}

func (p partition) find(i int) int {
	for p[i] != i {
		p[i], i = p[p[i]], p[p[i]]
	}
	return i
}

// join merges the sets of i and j under the lesser name, and reports whether they were apart.
func (p partition) join(i, j int) bool {
	i, j = p.find(i), p.find(j)
	p[max(i, j)] = min(i, j)
	return i != j
}

// members lists the sets in the order of their names.
func (p partition) members() [][]int {
	var sets [][]int
	position := make([]int, len(p))
	for i := range p {
		if p.find(i) == i {
			position[i], sets = len(sets), append(sets, nil)
		}
		k := position[p.find(i)]
		sets[k] = append(sets[k], i)
	}
	return sets
}
