-- A small site in SQL that PostgreSQL, MariaDB and SQLite all accept. {name} takes the prefix.
CREATE TABLE {config} (name varchar(255) PRIMARY KEY, value text);
INSERT INTO {config} VALUES ('version', '2025091600'), ('release', '5.1'), ('branch', '501'), ('sessioncookie', 'Uni'),
	('siteguest', '1'), ('siteadmins', '2,9'), ('mnet_localhost_id', '1');

CREATE TABLE {user} (id bigint PRIMARY KEY, mnethostid bigint, username varchar(100), department varchar(255), password varchar(255));
INSERT INTO {user} VALUES (1, 1, 'guest', '', 'x'), (2, 1, 'admin', 'IT', 'x'), (3, 1, 'student', 'Физика', 'x'),
	(4, 1, 'teacher@example.edu', '', 'x'), (5, 7, 'student', 'of another site', 'x');
CREATE TABLE {sessions} (sid varchar(128) PRIMARY KEY, userid bigint, timecreated bigint);
INSERT INTO {sessions} VALUES ('visitor', 0, 1700000000), ('guest', 1, 1700000001), ('admin', 2, 1700000002),
	('student', 3, 1700000003), ('Teacher,-4', 4, 1700000004);
CREATE TABLE {external_tokens} (token varchar(128), userid bigint, timecreated bigint);
INSERT INTO {external_tokens} VALUES ('abc123', 3, 1700000010), ('MiXed', 4, 1700000011);
CREATE TABLE {user_private_key} (script varchar(128), value varchar(128), userid bigint, timecreated bigint);
INSERT INTO {user_private_key} VALUES ('core_files', 'def456', 3, NULL), ('rss', 'feed', 4, 1700000020);

CREATE TABLE {role} (id bigint PRIMARY KEY, shortname varchar(100), sortorder bigint);
INSERT INTO {role} VALUES (1, 'manager', 1), (2, 'coursecreator', 2), (3, 'editingteacher', 3), (4, 'teacher', 4), (5, 'student', 5);
CREATE TABLE {role_assignments} (userid bigint, contextid bigint, roleid bigint);
INSERT INTO {role_assignments} VALUES (3, 20, 5), (3, 20, 5), (3, 32, 4), (3, 32, 5),
	(4, 1, 2), (4, 10, 1), (4, 20, 4), (4, 20, 3), (4, 50, 5);
CREATE TABLE {cohort} (id bigint PRIMARY KEY, name varchar(254), idnumber varchar(100));
INSERT INTO {cohort} VALUES (1, 'First year', 'y1'), (2, 'Choir', NULL);
CREATE TABLE {cohort_members} (cohortid bigint, userid bigint);
INSERT INTO {cohort_members} VALUES (1, 3), (2, 3);
CREATE TABLE {groups} (id bigint PRIMARY KEY, courseid bigint, name varchar(254));
INSERT INTO {groups} VALUES (1, 2, 'Lab B'), (2, 2, 'Lab A'), (3, 3, 'Seminar');
CREATE TABLE {groups_members} (groupid bigint, userid bigint);
INSERT INTO {groups_members} VALUES (1, 3), (2, 3), (3, 3);

-- Activity 15 has no context yet; 40 is a block in activity 11; 50 is a user's context.
CREATE TABLE {context} (id bigint PRIMARY KEY, contextlevel bigint, instanceid bigint, path varchar(255));
INSERT INTO {context} VALUES (1, 10, 0, '/1'), (2, 50, 1, '/1/2'), (10, 40, 1, '/1/10'), (11, 40, 2, '/1/10/11'),
	(20, 50, 2, '/1/10/11/20'), (21, 50, 3, '/1/10/21'), (31, 70, 11, '/1/10/11/20/31'), (32, 70, 12, '/1/10/11/20/32'),
	(40, 80, 7, '/1/10/11/20/31/40'), (50, 30, 3, '/1/50');
CREATE TABLE {block_instances} (id bigint PRIMARY KEY, parentcontextid bigint);
INSERT INTO {block_instances} VALUES (7, 31);

CREATE TABLE {course_categories} (id bigint PRIMARY KEY, parent bigint, path varchar(255));
INSERT INTO {course_categories} VALUES (1, 0, '/1'), (2, 1, '/1/2');
CREATE TABLE {course} (id bigint PRIMARY KEY, category bigint, shortname varchar(255));
INSERT INTO {course} VALUES (1, 0, 'front'), (2, 2, 'SCI'), (3, 1, 'HIST');
CREATE TABLE {course_sections} (id bigint PRIMARY KEY, course bigint, component varchar(100), itemid bigint);
INSERT INTO {course_sections} VALUES (1, 2, NULL, NULL), (2, 2, NULL, NULL), (3, 2, 'mod_subsection', 1), (4, 3, NULL, NULL);
CREATE TABLE {modules} (id bigint PRIMARY KEY, name varchar(20));
INSERT INTO {modules} VALUES (1, 'data'), (2, 'forum'), (3, 'subsection');
CREATE TABLE {course_modules} (id bigint PRIMARY KEY, course bigint, module bigint, instance bigint, section bigint);
INSERT INTO {course_modules} VALUES (11, 2, 1, 1, 1), (12, 2, 2, 1, 2), (13, 2, 3, 1, 2), (14, 2, 1, 2, 3), (15, 3, 2, 2, 4);

CREATE TABLE {data} (id bigint PRIMARY KEY, name varchar(255));
INSERT INTO {data} VALUES (1, 'Science'), (2, 'Наука <b>');
CREATE TABLE {data_records} (id bigint PRIMARY KEY, dataid bigint);
INSERT INTO {data_records} VALUES (100, 1), (101, 2), (102, 99);
CREATE TABLE {forum} (id bigint PRIMARY KEY, name varchar(255));
INSERT INTO {forum} VALUES (1, 'News'), (2, 'Debate');
CREATE TABLE {forum_discussions} (id bigint PRIMARY KEY, forum bigint, firstpost bigint);
INSERT INTO {forum_discussions} VALUES (5, 2, 50);
CREATE TABLE {forum_posts} (id bigint PRIMARY KEY, discussion bigint);
INSERT INTO {forum_posts} VALUES (50, 5);
CREATE TABLE {subsection} (id bigint PRIMARY KEY, name varchar(255));
INSERT INTO {subsection} VALUES (1, 'Extras');
CREATE TABLE {event} (id bigint PRIMARY KEY, courseid bigint);
INSERT INTO {event} VALUES (1, 2), (2, 0), (3, NULL);
