package testenv

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"
)

// mysqlSchema asks PostgreSQL for each table's definition as Moodle makes it on
// MySQL and MariaDB: the same columns and indexes, but no defaults or sequences.
const mysqlSchema = `
SELECT c.relname, concat_ws(', ',
	(SELECT string_agg(chr(96) || attname || chr(96) || ' ' || CASE
			WHEN type IN ('bigint', 'integer', 'smallint') OR type LIKE 'numeric(%' THEN type
			WHEN type LIKE 'character varying(%' THEN type
			WHEN type IN ('double precision', 'real') THEN 'double'
			ELSE 'longtext' END, ', ' ORDER BY attnum)
		FROM pg_attribute, format_type(atttypid, atttypmod) type WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
	(SELECT string_agg(DISTINCT CASE WHEN indisprimary THEN 'PRIMARY KEY' WHEN indisunique THEN 'UNIQUE KEY' ELSE 'KEY' END || ' (' ||
			(SELECT string_agg(chr(96) || attname || chr(96), ', ' ORDER BY n) FROM unnest(indkey) WITH ORDINALITY k(number, n)
				JOIN pg_attribute ON attrelid = c.oid AND attnum = number) || ')', ', ')
		FROM pg_index WHERE indrelid = c.oid))
FROM pg_class c WHERE c.relkind = 'r' AND c.relname LIKE 'mdl\_%'`

// copyToMySQL copies a site, whose dump exists only for PostgreSQL.
func copyToMySQL(t testing.TB, fromURL, toURL string) {
	t.Helper()
	from, to := connect(t, fromURL), connect(t, toURL)
	defer from.Close()
	defer to.Close()
	for _, table := range textRows(t, from, mysqlSchema) {
		name := table[0].String
		if _, err := to.Exec(fmt.Sprintf("CREATE TABLE %s (%s)", name, table[1].String)); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		var (
			tuples []string
			values []any
		)
		for _, row := range textRows(t, from, "SELECT * FROM "+name) {
			tuples = append(tuples, "(?"+strings.Repeat(",?", len(row)-1)+")")
			for _, value := range row {
				values = append(values, value)
			}
		}
		if len(tuples) == 0 {
			continue
		}
		if _, err := to.Exec("INSERT INTO "+name+" VALUES "+strings.Join(tuples, ","), values...); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
	}
}

func textRows(t testing.TB, db *sql.DB, query string) (all [][]sql.NullString) {
	t.Helper()
	rows, err := db.Query(query)
	if err != nil {
		t.Fatal(err)
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		t.Fatal(err)
	}
	for rows.Next() {
		row, into := make([]sql.NullString, len(columns)), make([]any, len(columns))
		for i := range row {
			into[i] = &row[i]
		}
		if err := rows.Scan(into...); err != nil {
			t.Fatal(err)
		}
		all = append(all, row)
	}
	if err := rows.Err(); err != nil {
		t.Fatal(err)
	}
	return all
}
