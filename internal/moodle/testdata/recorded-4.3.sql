-- The rows that recorded-4.3.txt needs besides the shared site, with the columns that the gateway reads.
INSERT INTO mdl_assign (id, course, name) VALUES
	(2,4,'Assignment 1'),(3,4,'Essay'),(4,4,'Assignment 1 (copy)');
INSERT INTO mdl_assign_overrides (id, assignid) VALUES
	(1,2),(2,2),(3,2);
INSERT INTO mdl_backup_controllers (id, backupid, itemid) VALUES
	(2,'e920abd0627f80ff45c846ead93e3dc9',32),(3,'6cc1f6da63a03c4406e4b64ae5b14c34',4),
	(4,'7c3af161f1c0de03fc875c484c80a205',4),(5,'690bbccec8c5aba7a71d1b890258385d',4),
	(6,'fdf91375e9e71876746e58cb06af70a9',21),(7,'21f0378d8cbe9e5d267fb38dc46f6f6b',21),
	(8,'3efabd47b2965c06761182cd48ddf445',2),(9,'60d712209fc3b58f9ca2c715902723f9',4),
	(10,'06108c1dd865c7f0436c7c95f559a895',2),(11,'ace662571ddd2abaaf90d5393bb554e7',14),
	(12,'7010564786465ea111835d29c2494a11',4),(13,'1d7a10bdfee39eb2f153be4bd92812b0',4),
	(14,'ade6f49da8538989df9c27be86ee07b8',4),(15,'f3c1e4dbc5eccbcc556898c4a1788736',4),
	(16,'e6cd2e7dd4c667e7600ad2e9d12c1ead',4),(17,'7370af57161720d7bbab777ba1b32cdd',21),
	(18,'fe38ab007de9f0d52106f4d1d68a5aa8',4),(19,'f0dfd1ac629b878c1edafe16e52968fb',2),
	(20,'0f19ecc299ef95b9232056e1ed205c93',2),(21,'3227ad0e0f5b078d41a2bf08a35452aa',2);
INSERT INTO mdl_block_instances (id, parentcontextid) VALUES
	(12,42),(13,42),(14,59),(15,59),(16,55),(17,51),(18,51),(19,49),(20,47),(21,44),(22,43),(23,42),(24,50),(25,63),
	(26,60),(27,59),(28,57),(29,55),(30,51),(31,51),(32,51),(33,48),(34,47),(35,47),(36,47),(37,47),(38,47),(39,44),
	(40,43),(41,42),(42,50);
INSERT INTO mdl_book (id, course, name) VALUES
	(1,4,'Book 1');
INSERT INTO mdl_book_chapters (id, bookid) VALUES
	(1,1),(2,1),(3,1);
INSERT INTO mdl_chat (id, course, name) VALUES
	(1,4,'Chat 1');
INSERT INTO mdl_chat_users (id, sid, chatid) VALUES
	(1,'DzllVMzZZzTA95BG6U1e3RSW2T7Df9qa',1),(2,'62fQKYD2NUWJgrtBwOlBZRLR95LM8M4C',1),
	(3,'C1LW9FB7FZA6acyFwxAB3YvCT9JIeQ3S',1);
INSERT INTO mdl_choice (id, course, name) VALUES
	(2,4,'Choice 1'),(3,4,'Lab slot');
INSERT INTO mdl_choice_answers (id, choiceid) VALUES
	(3,2),(4,2),(5,2),(6,2),(7,2),(8,2),(9,2),(10,2),(11,2),(12,2),(13,2),(14,2),(15,2),(16,2),(17,2),(18,2),(19,2),
	(20,2),(21,2),(22,2),(23,2),(24,2),(25,2),(26,2);
INSERT INTO mdl_comments (id, contextid) VALUES
	(3,62),(4,62),(5,62),(6,47),(7,47),(8,62),(9,62);
INSERT INTO mdl_context (id, contextlevel, instanceid, path, depth) VALUES
	(41,40,4,'/1/41',2),(42,50,4,'/1/41/42',3),(43,70,14,'/1/41/42/43',4),(44,70,15,'/1/41/42/44',4),
	(45,70,16,'/1/41/42/45',4),(46,70,17,'/1/41/42/46',4),(47,70,18,'/1/41/42/47',4),(48,70,19,'/1/41/42/48',4),
	(49,70,20,'/1/41/42/49',4),(50,70,21,'/1/41/42/50',4),(51,70,22,'/1/41/42/51',4),(52,70,23,'/1/41/42/52',4),
	(53,70,24,'/1/41/42/53',4),(54,70,25,'/1/41/42/54',4),(55,70,26,'/1/41/42/55',4),(56,70,27,'/1/41/42/56',4),
	(57,70,28,'/1/41/42/57',4),(58,70,29,'/1/41/42/58',4),(59,70,30,'/1/41/42/59',4),(60,70,31,'/1/41/42/60',4),
	(61,70,32,'/1/41/42/61',4),(62,70,33,'/1/41/42/62',4),(63,70,34,'/1/41/42/63',4),(64,70,35,'/1/41/42/64',4),
	(65,70,36,'/1/41/42/65',4),(66,80,12,'/1/41/42/66',4),(67,70,37,'/1/41/42/67',4),(68,80,13,'/1/41/42/68',4),
	(69,70,38,'/1/41/42/69',4),(70,70,39,'/1/41/42/70',4),(71,70,40,'/1/41/42/71',4),(72,70,41,'/1/41/42/72',4),
	(73,70,42,'/1/41/42/73',4),(74,70,43,'/1/41/42/74',4),(75,70,44,'/1/41/42/75',4),(76,70,45,'/1/41/42/76',4),
	(77,70,46,'/1/41/42/77',4),(78,70,47,'/1/41/42/78',4),(79,70,48,'/1/41/42/79',4),(80,70,49,'/1/41/42/80',4),
	(81,70,50,'/1/41/42/81',4),(82,70,51,'/1/41/42/82',4),(83,80,14,'/1/41/42/59/83',5),(84,80,15,'/1/41/42/59/84',5),
	(85,80,16,'/1/41/42/55/85',5),(86,80,17,'/1/41/42/51/86',5),(87,80,18,'/1/41/42/51/87',5),
	(88,80,19,'/1/41/42/49/88',5),(89,80,20,'/1/41/42/47/89',5),(90,80,21,'/1/41/42/44/90',5),
	(91,80,22,'/1/41/42/43/91',5),(92,80,23,'/1/41/42/92',4),(93,80,24,'/1/41/42/50/93',5),
	(94,80,25,'/1/41/42/63/94',5),(95,80,26,'/1/41/42/60/95',5),(96,80,27,'/1/41/42/59/96',5),
	(97,80,28,'/1/41/42/57/97',5),(98,80,29,'/1/41/42/55/98',5),(99,80,30,'/1/41/42/51/99',5),
	(100,80,31,'/1/41/42/51/100',5),(101,80,32,'/1/41/42/51/101',5),(102,80,33,'/1/41/42/48/102',5),
	(103,80,34,'/1/41/42/47/103',5),(104,80,35,'/1/41/42/47/104',5),(105,80,36,'/1/41/42/47/105',5),
	(106,80,37,'/1/41/42/47/106',5),(107,80,38,'/1/41/42/47/107',5),(108,80,39,'/1/41/42/44/108',5),
	(109,80,40,'/1/41/42/43/109',5),(110,80,41,'/1/41/42/110',4),(111,80,42,'/1/41/42/50/111',5);
INSERT INTO mdl_course (id, shortname, idnumber, category) VALUES
	(4,'DRIVE','DR1',4),(5,'restoring','',1);
INSERT INTO mdl_course_categories (id, parent, path) VALUES
	(4,0,'/4');
INSERT INTO mdl_course_modules (id, course, module, instance, section) VALUES
	(14,4,1,2,14),(15,4,3,1,14),(16,4,4,1,14),(17,4,5,2,14),(18,4,6,4,14),(19,4,7,1,14),(20,4,8,1,14),(21,4,9,2,14),
	(22,4,10,2,14),(23,4,11,1,14),(24,4,12,1,14),(25,4,13,1,17),(26,4,14,1,14),(27,4,16,5,14),(28,4,17,2,14),
	(29,4,18,2,14),(30,4,19,1,14),(31,4,20,6,14),(32,4,21,1,14),(33,4,22,1,14),(34,4,23,1,14),(35,4,16,6,15),
	(36,4,9,3,16),(37,4,21,2,14),(38,4,16,7,13),(39,4,16,8,13),(40,4,16,9,13),(41,4,18,3,13),(42,4,9,4,13),
	(43,4,1,3,13),(44,4,10,3,13),(45,4,5,3,13),(46,4,17,3,13),(47,4,6,5,13),(48,4,6,6,13),(49,4,16,10,13),(50,4,1,4,14),
	(51,4,9,5,15);
INSERT INTO mdl_course_sections (id, course, section) VALUES
	(13,4,0),(14,4,6),(15,4,1),(16,4,2),(17,4,4),(18,4,3),(19,4,4),(20,4,5);
INSERT INTO mdl_data (id, course, name) VALUES
	(4,4,'Database 1'),(5,4,'Science'),(6,4,'Open notes');
INSERT INTO mdl_data_fields (id, dataid) VALUES
	(4,4),(5,4),(6,5),(7,6),(8,4),(9,4),(10,4),(11,4);
INSERT INTO mdl_data_records (id, dataid) VALUES
	(114,4),(115,4),(116,4),(117,4),(118,4),(119,4),(120,4),(121,4),(122,4),(123,4),(124,4),(125,4);
INSERT INTO mdl_enrol (id, courseid) VALUES
	(7,4),(8,4),(9,4);
INSERT INTO mdl_event (id, courseid) VALUES
	(1,4),(2,4),(3,4),(4,0),(5,0),(6,0);
INSERT INTO mdl_feedback (id, course, name) VALUES
	(1,4,'Feedback 1');
INSERT INTO mdl_feedback_completed (id, feedback) VALUES
	(1,1),(2,1);
INSERT INTO mdl_feedback_item (id, feedback) VALUES
	(1,1),(2,1),(3,1),(4,1);
INSERT INTO mdl_folder (id, course, name) VALUES
	(1,4,'Folder 1');
INSERT INTO mdl_forum (id, course, name) VALUES
	(2,4,'Forum 1'),(3,4,'Forum 2'),(4,4,'Questions'),(5,4,'Forum 1');
INSERT INTO mdl_forum_discussions (id, forum) VALUES
	(9,2),(10,2),(11,2),(12,2),(13,2),(14,2),(15,2),(16,2),(17,2),(18,2),(19,2),(20,2),(21,3),(22,2),(23,2);
INSERT INTO mdl_forum_posts (id, discussion) VALUES
	(18,9),(19,9),(20,10),(21,10),(22,11),(23,11),(24,12),(25,12),(26,13),(27,13),(28,14),(29,14),(30,15),(31,15),
	(32,16),(33,16),(34,17),(35,17),(36,18),(37,19),(38,20),(39,21),(40,22),(41,23);
INSERT INTO mdl_glossary (id, course, name) VALUES
	(2,4,'Glossary 1'),(3,4,'Terms');
INSERT INTO mdl_glossary_categories (id, glossaryid) VALUES
	(1,2),(2,2),(3,2);
INSERT INTO mdl_glossary_entries (id, glossaryid) VALUES
	(9,2),(10,2),(11,2),(12,2),(13,2),(14,2),(15,2),(16,2),(17,2),(18,2),(19,2),(20,2);
INSERT INTO mdl_grade_grades (id, itemid) VALUES
	(7,11),(8,5),(9,6),(10,7),(11,8),(12,14),(13,15),(14,16),(15,9),(16,10),(17,12),(18,13),(19,10),(20,5),(21,6),
	(22,7),(23,8),(24,14),(25,15),(26,16),(27,9),(28,11),(29,12),(30,13),(31,12),(32,5),(33,6),(34,7),(35,8),(36,14),
	(37,15),(38,16),(39,9),(40,10),(41,11),(42,13),(43,17),(44,17),(45,17),(46,6),(47,5),(48,7),(49,8),(50,9),(51,10),
	(52,11),(53,12),(54,13),(55,14),(56,15),(57,16),(58,17),(59,6),(60,5),(61,7),(62,8),(63,9),(64,10),(65,11),(66,12),
	(67,13),(68,14),(69,15),(70,16),(71,17),(72,18),(73,19),(74,18),(75,19),(76,18),(77,19),(78,20),(79,20),(80,20),
	(81,22),(82,23),(83,21),(84,22),(85,23),(86,21),(87,22),(88,23),(89,21),(90,22),(91,23),(92,20),(93,18),(94,19),
	(95,21);
INSERT INTO mdl_grade_items (id, courseid) VALUES
	(5,4),(6,4),(7,4),(8,4),(9,4),(10,4),(11,4),(12,4),(13,4),(14,4),(15,4),(16,4),(17,4),(18,4),(19,4),(20,4),(21,4),
	(22,4),(23,4),(24,4),(25,4),(26,4),(27,4),(28,4),(29,4),(30,4),(31,4),(32,4),(33,4);
INSERT INTO mdl_grading_areas (id, contextid) VALUES
	(1,50);
INSERT INTO mdl_groupings (id, courseid) VALUES
	(1,4),(2,4),(3,4),(4,4);
INSERT INTO mdl_groups (id, courseid) VALUES
	(2,4),(3,4),(4,4),(5,4);
INSERT INTO mdl_h5pactivity (id, course, name) VALUES
	(1,4,'H5P 1');
INSERT INTO mdl_imscp (id, course, name) VALUES
	(1,4,'IMS content package 1');
INSERT INTO mdl_label (id, course, name) VALUES
	(1,4,'Test label 1');
INSERT INTO mdl_lesson (id, course, name) VALUES
	(1,4,'Lesson 1');
INSERT INTO mdl_lesson_overrides (id, lessonid) VALUES
	(1,1),(2,1),(3,1);
INSERT INTO mdl_lesson_pages (id, lessonid) VALUES
	(1,1),(2,1),(3,1),(4,1),(5,1);
INSERT INTO mdl_page (id, course, name) VALUES
	(5,4,'Page 1'),(6,4,'Page 2'),(7,4,'Syllabus'),(8,4,'Spare page 1'),(9,4,'Spare page 2'),(10,4,'Spare page 3');
INSERT INTO mdl_post (id, courseid) VALUES
	(1,4),(2,4),(3,4),(4,4);
INSERT INTO mdl_question_bank_entries (id, questioncategoryid) VALUES
	(2,7),(3,7),(4,4),(5,12);
INSERT INTO mdl_question_categories (id, contextid) VALUES
	(3,42),(4,57),(5,42),(6,57),(7,57),(8,41),(9,41),(10,1),(11,1),(12,77),(13,77),(14,57);
INSERT INTO mdl_question_usages (id, contextid) VALUES
	(3,57),(4,57),(5,57),(6,57),(7,17),(8,17),(9,17),(10,17),(11,17),(12,17),(13,17);
INSERT INTO mdl_question_versions (id, questionid, questionbankentryid) VALUES
	(2,2,2),(3,3,3),(4,4,4),(5,5,2),(6,6,2),(7,7,5);
INSERT INTO mdl_quiz (id, course, name) VALUES
	(2,4,'Quiz 1'),(3,4,'Final exam');
INSERT INTO mdl_quiz_attempts (id, quiz) VALUES
	(3,2),(4,2),(5,2),(6,2);
INSERT INTO mdl_quiz_overrides (id, quiz) VALUES
	(1,2),(2,2);
INSERT INTO mdl_quiz_slots (id, quizid) VALUES
	(2,2),(3,2),(4,3);
INSERT INTO mdl_reportbuilder_report (id, contextid) VALUES
	(1,1);
INSERT INTO mdl_resource (id, course, name) VALUES
	(2,4,'File 1'),(3,4,'Lecture notes');
INSERT INTO mdl_scorm (id, course, name) VALUES
	(1,4,'SCORM package 1');
INSERT INTO mdl_scorm_scoes (id, scorm) VALUES
	(1,1),(2,1);
INSERT INTO mdl_survey (id, course, name) VALUES
	(6,4,'Survey 1');
INSERT INTO mdl_url (id, course, name) VALUES
	(1,4,'New'),(2,4,'New (copy)');
INSERT INTO mdl_user_enrolments (id, enrolid) VALUES
	(8,7),(9,7),(10,7),(11,7),(12,7),(13,7);
INSERT INTO mdl_wiki (id, course, name) VALUES
	(1,4,'Wiki 1');
INSERT INTO mdl_wiki_pages (id, subwikiid) VALUES
	(1,1),(2,1),(3,1),(4,1),(5,1);
INSERT INTO mdl_wiki_subwikis (id, wikiid) VALUES
	(1,1);
INSERT INTO mdl_workshop (id, course, name) VALUES
	(1,4,'Workshop 1');
INSERT INTO mdl_workshop_assessments (id, submissionid) VALUES
	(1,2),(2,1),(3,1);
INSERT INTO mdl_workshop_submissions (id, workshopid) VALUES
	(1,1),(2,1);
